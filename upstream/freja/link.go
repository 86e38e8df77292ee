package freja

import (
	"net/url"
	"strings"

	"portvakt/upstream"
)

// bindLink returns the link that hands an order to the app. It is also the text of the QR code.
func bindLink(authRef string) string {
	return "frejaeid://bindUserToTransaction?transactionReference=" + escape(authRef)
}

// appLink returns the link that opens the app on this device and hands it the order.
func (s *service) appLink(authRef string, device upstream.Device) string {
	link := bindLink(authRef)
	if device.Platform == upstream.IOS || device.Platform == upstream.Android {
		link = s.appURL + "/freja?action=bindUserToTransaction&transactionReference=" + escape(authRef)
	}
	if back := device.WayBack(); back != "" {
		link += "&originAppScheme=" + escape(back)
	}
	return link
}

// openLink returns a link that only opens the app, for a pushed order. It names no order, so it is the same for a
// decoy.
func openLink(device upstream.Device) string {
	if back := device.WayBack(); back != "" {
		return "frejaeid://?originAppScheme=" + escape(back)
	}
	return "frejaeid://"
}

// escape escapes a query value. It writes a space as %20, because not every parser reads + as a space.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
