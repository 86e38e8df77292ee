package op

import (
	"cmp"
	"net/http"

	"portvakt/internal/clients"
	"portvakt/op/internal/login"
	"portvakt/web"
)

// brandingOf returns the client's own branding. It returns nil if the pages are to show the operator's.
func brandingOf(client *clients.Client) *web.Branding {
	if client == nil || client.Pages == (clients.Pages{}) {
		return nil
	}
	own := client.Pages
	return &web.Branding{
		Name: own.Name, Logo: string(own.Logo), Wordmark: own.Wordmark, Colour: own.Colour,
		HelpURL: own.HelpURL, PrivacyURL: own.PrivacyURL, AccessibilityURL: own.AccessibilityURL,
	}
}

// clientInAddress returns the client that the request's URL names, by a login's reference or by client_id, or nil.
// Anyone can write such a URL, so the result only decides how a page looks.
func (p *Provider) clientInAddress(r *http.Request) *clients.Client {
	_, id := login.ParseReference(r.PathValue("reference"))
	return p.replica.View().Clients.Get(cmp.Or(id, r.URL.Query().Get("client_id")))
}

// shareBranding reports whether the pages of all these clients have the same name and logo at the top.
func shareBranding(all []*clients.Client) bool {
	for _, c := range all {
		if c.Pages.Name != all[0].Pages.Name || c.Pages.Logo != all[0].Pages.Logo {
			return false
		}
	}
	return true
}
