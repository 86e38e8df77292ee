package upstream

import (
	"regexp"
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
	// NativeClient says that the client is an app. The browser that iOS shows inside an app has Safari's exact
	// User-Agent, so nothing else tells the two apart.
	NativeClient bool `json:"native_client,omitempty"`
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

// iOSBrowser matches the whole User-Agent of Safari, Chrome or Firefox on iOS. Other browsers, and those inside apps,
// add words of their own to one of these or leave some out. The submatch is Version for Safari, CriOS or FxiOS.
var iOSBrowser = regexp.MustCompile(`^Mozilla/5\.0 ` +
	`\((?:iPhone|iPad|iPod|iPod touch|Macintosh); (?:CPU (?:iPhone )?OS [\d_]+ like Mac OS X|Intel Mac OS X [\d_]+)\) ` +
	`AppleWebKit/[\d.]+ (?:\(KHTML, like Gecko\) )?` +
	`(Version|CriOS|FxiOS)/[\d.]+ +(?:Version/[\d.]+ )?(?:Mobile/\w+ )?Safari/[\d.]+$`)

// WayBack returns the URL that an eID app should open when it is done, to return the person to their browser.
//
// It is empty if the app only needs to close, as everywhere but on iOS. It is also empty unless the browser is known:
// a person can switch back by hand, but a login cannot finish in a different browser.
func (d Device) WayBack() string {
	if d.ReturnLink != "" {
		return d.ReturnLink
	}
	browser := iOSBrowser.FindStringSubmatch(d.UserAgent)
	if d.Platform != IOS || d.NativeClient || browser == nil {
		return ""
	}
	// For Chrome and Firefox, the scheme alone brings back the open tab. A full URL would open a new one.
	switch {
	case browser[1] == "CriOS":
		return "googlechromes://"
	case browser[1] == "FxiOS":
		return "firefox://"
	case d.PageURL == "":
		return ""
	}
	// If only the fragment differs, Safari returns to the open tab without reloading it.
	page, _, _ := strings.Cut(d.PageURL, "#")
	return page + "#returned"
}
