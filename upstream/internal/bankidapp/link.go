// Package bankidapp holds what the Swedish BankID app expects, whichever service reaches it.
package bankidapp

import (
	"cmp"
	"net/url"
	"strings"

	"portvakt/upstream"
)

// Link opens the app, for an order that carries its own way back.
func Link(token string, device upstream.Device) string {
	launcher := "https://app.bankid.com/"
	oldAndroid := strings.Contains(device.UserAgent, "Android 4.") || strings.Contains(device.UserAgent, "Android 5.")
	if device.Platform != upstream.IOS && (device.Platform != upstream.Android || oldAndroid) {
		launcher = "bankid:///"
	}
	return launcher + "?autostarttoken=" + escape(token)
}

// LinkAndReturn is Link for an order that carries none. The app requires redirect to come last.
func LinkAndReturn(token string, device upstream.Device) string {
	return Link(token, device) + "&redirect=" + escape(cmp.Or(device.WayBack(), "null"))
}

// escape writes a space as %20, since the app is not a form reader.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
