package upstream

import (
	"slices"
	"strings"
)

// A Platform is the kind of device that a browser runs on.
type Platform string

// The platforms that app links differ by.
const (
	Computer Platform = "computer"
	Android  Platform = "android"
	IOS      Platform = "ios"
)

// A Device is what an app link must know to bring the person back. It is stored, sealed, under these JSON names.
type Device struct {
	Platform  Platform `json:"platform,omitempty"`
	UserAgent string   `json:"user_agent,omitempty"`
	// PageURL is the address of the login's page.
	PageURL string `json:"page_url,omitempty"`
	// ReturnLink, if set, is the client's own link for its in-app browser.
	ReturnLink string `json:"return_link,omitempty"`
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

// WayBack is what an eID app should open when it is done. It is empty where the app need only
// close, and where an address would open another browser, in which the login cannot finish.
func (d Device) WayBack() string {
	has := func(word string) bool { return strings.Contains(d.UserAgent, word) }
	poseAsSafari := []string{"EdgiOS", "OPiOS", "OPT/", "OPX/", "DuckDuckGo", "Ddg/", "GSA/", "Brave", "YaBrowser", "FBAN", "Instagram"}
	switch {
	case d.ReturnLink != "":
		return d.ReturnLink
	case d.Platform != IOS:
		return ""
	// A bare scheme brings these browsers forward, where an address would open a new tab.
	case has("CriOS"):
		return "googlechromes://"
	case has("FxiOS"):
		return "firefox://"
	case d.PageURL == "" || !has("Version/") || !has("Safari/") || slices.ContainsFunc(poseAsSafari, has):
		return ""
	}
	// With a fragment, Safari goes back to the open tab and need not load it anew.
	page, _, _ := strings.Cut(d.PageURL, "#")
	return page + "#returned"
}
