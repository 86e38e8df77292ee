package signicat

import (
	"net/url"
	"slices"
	"strings"

	"portvakt/internal/upstream"
)

// appLink opens the BankID app. The app requires redirect to come last.
func appLink(token string, device upstream.Device) string {
	launcher := "https://app.bankid.com/"
	oldAndroid := containsAny(device.UserAgent, "Android 4.", "Android 5.")
	if device.Platform != upstream.IOS && (device.Platform != upstream.Android || oldAndroid) {
		launcher = "bankid:///"
	}
	return launcher + "?autostarttoken=" + escape(token) + "&redirect=" + escape(wayBack(device))
}

// wayBack is what the app opens when it is done. With null it only closes,
// which is enough everywhere but on iOS.
func wayBack(device upstream.Device) string {
	switch {
	case device.ReturnLink != "":
		return device.ReturnLink
	case device.Platform != upstream.IOS:
		return "null"
	// A bare scheme brings these browsers forward, where an address would open a new tab.
	case strings.Contains(device.UserAgent, "CriOS"):
		return "googlechromes://"
	case strings.Contains(device.UserAgent, "FxiOS"):
		return "firefox://"
	case isSafari(device.UserAgent) && device.PageURL != "":
		// With a fragment, Safari goes back to the open tab and need not load it anew.
		page, _, _ := strings.Cut(device.PageURL, "#")
		return page + "#returned"
	}
	// An address would open Safari, which lacks this browser's cookies.
	return "null"
}

func isSafari(userAgent string) bool {
	return strings.Contains(userAgent, "Version/") && strings.Contains(userAgent, "Safari/") &&
		!containsAny(userAgent, "EdgiOS", "OPiOS", "OPT/", "OPX/", "DuckDuckGo", "Ddg/", "GSA/", "Brave", "YaBrowser", "FBAN", "Instagram")
}

func containsAny(text string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}

// escape writes a space as %20, since the app is not a form reader.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
