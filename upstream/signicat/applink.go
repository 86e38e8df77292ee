package signicat

import (
	"cmp"
	"net/url"
	"strings"

	"portvakt/upstream"
)

// appLink opens the BankID app. The app requires redirect to come last.
func appLink(token string, device upstream.Device) string {
	launcher := "https://app.bankid.com/"
	oldAndroid := strings.Contains(device.UserAgent, "Android 4.") || strings.Contains(device.UserAgent, "Android 5.")
	if device.Platform != upstream.IOS && (device.Platform != upstream.Android || oldAndroid) {
		launcher = "bankid:///"
	}
	return launcher + "?autostarttoken=" + escape(token) + "&redirect=" + escape(cmp.Or(device.WayBack(), "null"))
}

// escape writes a space as %20, since the app is not a form reader.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
