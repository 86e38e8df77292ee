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

// A Device describes the browser, so that an app link can bring the person back to it. It is stored encrypted,
// under these JSON names.
type Device struct {
	Platform  Platform `json:"platform,omitempty"`
	UserAgent string   `json:"user_agent,omitempty"`
	// PageURL is the address of the login's page.
	PageURL string `json:"page_url,omitempty"`
	// ReturnLink, if set, is the link that opens the client's own app, when the login runs in that app's browser.
	ReturnLink string `json:"return_link,omitempty"`
}

// PlatformOf reads the platform from a User-Agent header. touch says that the page found a touch screen, which is
// needed because an iPad's User-Agent is that of a Mac.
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

// WayBack returns the URL that an eID app should open when it is done, to return the person to their browser.
//
// It is empty if the app only needs to close, as everywhere but on iOS. It is also empty if a URL would open a
// different browser, in which the login cannot finish.
func (d Device) WayBack() string {
	has := func(word string) bool { return strings.Contains(d.UserAgent, word) }
	// The User-Agent of these browsers looks like Safari's, but a URL would open Safari and not them.
	safariLookalikes := []string{
		"EdgiOS", "OPiOS", "OPT/", "OPX/", "DuckDuckGo", "Ddg/", "GSA/", "Brave", "YaBrowser", "FBAN", "Instagram",
	}
	isSafari := has("Version/") && has("Safari/") && !slices.ContainsFunc(safariLookalikes, has)
	switch {
	case d.ReturnLink != "":
		return d.ReturnLink
	case d.Platform != IOS:
		return ""
		// For these browsers, the scheme alone brings back the open tab. A full URL would open a new one.
	case has("CriOS"):
		return "googlechromes://"
	case has("FxiOS"):
		return "firefox://"
	case d.PageURL == "" || !isSafari:
		return ""
	}
	// If only the fragment differs, Safari returns to the open tab without reloading it.
	page, _, _ := strings.Cut(d.PageURL, "#")
	return page + "#returned"
}
