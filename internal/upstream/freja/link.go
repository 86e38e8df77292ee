package freja

import (
	"net/url"
	"strings"

	"portvakt/internal/upstream"
)

func bindLink(authRef string) string {
	return "frejaeid://bindUserToTransaction?transactionReference=" + escape(authRef)
}

// appLink opens the app and hands it the order.
func (s *service) appLink(authRef string, device upstream.Device) string {
	link := bindLink(authRef)
	if device.Platform == upstream.IOS || device.Platform == upstream.Android {
		link = s.appURL + "/freja?action=bindUserToTransaction&transactionReference=" + escape(authRef)
	}
	if back := returnAddress(device); back != "" {
		link += "&originAppScheme=" + escape(back)
	}
	return link
}

// openLink only opens the app. It names no order, so a decoy's is the same.
func openLink(device upstream.Device) string {
	if back := returnAddress(device); back != "" {
		return "frejaeid://?originAppScheme=" + escape(back)
	}
	return "frejaeid://"
}

// returnAddress is where the app sends the person afterwards. It is empty where
// an address could open another browser, in which the login cannot finish.
func returnAddress(device upstream.Device) string {
	has := func(word string) bool { return strings.Contains(device.UserAgent, word) }
	switch {
	case device.ReturnLink != "":
		return device.ReturnLink
	case device.Platform != upstream.IOS:
		return ""
	case has("CriOS"):
		return "googlechromes://"
	case has("FxiOS"):
		return "firefox://"
	case has("EdgiOS"), has("OPiOS"), has("OPT/"), has("DuckDuckGo"), has("Ddg/"), has("Brave"), has("GSA/"), !has("Safari/"):
		return ""
	}
	return device.PageURL
}

// escape writes a space as %20, which every reader of a query understands.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
