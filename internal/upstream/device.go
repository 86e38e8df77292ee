package upstream

import "strings"

// A Platform is the kind of device that a browser runs on.
type Platform string

// The platforms that app links differ by.
const (
	Computer Platform = "computer"
	Android  Platform = "android"
	IOS      Platform = "ios"
)

// A Device is what an app link must know to bring the person back.
type Device struct {
	Platform  Platform
	UserAgent string
	// PageURL is the address of the login's page.
	PageURL string
	// ReturnLink, if set, is the client's own link for its in-app browser.
	ReturnLink string
}

// PlatformOf reads the platform from a User-Agent header.
// touch is the page's word that the screen takes touch: an iPad calls itself a Mac.
func PlatformOf(userAgent string, touch bool) Platform {
	has := func(word string) bool { return strings.Contains(userAgent, word) }
	switch {
	case has("Android"):
		return Android
	case has("iPhone"), has("iPad"), has("iPod"), touch && has("Macintosh"):
		return IOS
	}
	return Computer
}
