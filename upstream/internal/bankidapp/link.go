// Package bankidapp is the code shared by the upstreams that offer Swedish BankID, directly or through a broker:
// the links that open its app, the text that the app shows, and the time of an approval.
package bankidapp

import (
	"cmp"
	"net/url"
	"strings"

	"portvakt/upstream"
)

// Link returns the link that opens the app with an autostart token. It is for an order that was started with a
// returnUrl, from which the app knows where to go afterwards.
func Link(token string, device upstream.Device) string {
	launcher := "https://app.bankid.com/"
	oldAndroid := strings.Contains(device.UserAgent, "Android 4.") || strings.Contains(device.UserAgent, "Android 5.")
	if device.Platform != upstream.IOS && (device.Platform != upstream.Android || oldAndroid) {
		launcher = "bankid:///"
	}
	return launcher + "?autostarttoken=" + escape(token)
}

// LinkWithRedirect is like Link, for an order without a returnUrl. It adds the redirect parameter, which the app
// requires to come last.
func LinkWithRedirect(token string, device upstream.Device) string {
	return Link(token, device) + "&redirect=" + escape(cmp.Or(device.WayBack(), "null"))
}

// escape escapes a query value. It writes a space as %20, because the app does not read + as a space.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
