package freja

import (
	"net/url"
	"strings"

	"portvakt/upstream"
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
	if back := device.WayBack(); back != "" {
		link += "&originAppScheme=" + escape(back)
	}
	return link
}

// openLink only opens the app. It names no order, so a decoy's is the same.
func openLink(device upstream.Device) string {
	if back := device.WayBack(); back != "" {
		return "frejaeid://?originAppScheme=" + escape(back)
	}
	return "frejaeid://"
}

// escape writes a space as %20, which every reader of a query understands.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
