package op

import (
	"cmp"
	"net/http"

	"portvakt/internal/clients"
	"portvakt/op/internal/failover"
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

// clientInAddress returns the client that the request's URL names, or nil. It is named by client_id, or by a login's
// reference, which is in the path or in the state that an upstream returns.
// Anyone can write such a URL, so the result only decides how a page looks.
func (p *Provider) clientInAddress(r *http.Request) *clients.Client {
	reference := r.PathValue("reference")
	if r.PathValue("upstream") != "" && reference == "" {
		reference, _, _ = failover.ParseState(r.URL.Query().Get("state"))
	}
	_, id := login.ParseReference(reference)
	return p.replica.View().Clients.Get(cmp.Or(id, r.URL.Query().Get("client_id")))
}

// isOneCustomer reports whether all these clients have the same owner, and the same name and logo on their pages.
func isOneCustomer(all []*clients.Client) bool {
	first := all[0]
	for _, c := range all {
		if c.RegisteredBy != first.RegisteredBy || c.Pages.Name != first.Pages.Name || c.Pages.Logo != first.Pages.Logo {
			return false
		}
	}
	return true
}
