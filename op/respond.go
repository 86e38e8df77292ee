package op

import (
	"net/http"
	"net/url"
	"strings"

	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
	"portvakt/web"
)

func codeResponse(code string) url.Values { return url.Values{"code": {code}} }

func errorResponse(oauthErr *oauth.Error) url.Values {
	return url.Values{"error": {string(oauthErr.Code)}, "error_description": {oauthErr.Description}}
}

// respond sends the browser back to the client with an authorization response, which is a code or an error.
func (p *Provider) respond(w http.ResponseWriter, r *http.Request, frame web.Frame, reply request.Reply, fields url.Values) error {
	if reply.FormPost {
		page := web.PostPage{Frame: frame, URL: reply.RedirectURI, Fields: p.withIssuerAndState(reply, fields)}
		return p.site.Render(w, http.StatusOK, page)
	}
	return redirect(w, r, withQuery(reply.RedirectURI, p.withIssuerAndState(reply, fields)))
}

func (p *Provider) withIssuerAndState(reply request.Reply, fields url.Values) url.Values {
	fields.Set("iss", p.config.Issuer)
	if reply.State != "" {
		fields.Set("state", reply.State)
	}
	return fields
}

// withQuery adds fields to uri. A query that uri already has is kept exactly as it is.
func withQuery(uri string, fields url.Values) string {
	if len(fields) == 0 {
		return uri
	}
	// Not every client reads + as a space.
	query := strings.ReplaceAll(fields.Encode(), "+", "%20")
	if strings.Contains(uri, "?") {
		return uri + "&" + query
	}
	return uri + "?" + query
}

func redirect(w http.ResponseWriter, r *http.Request, to string) error {
	header := w.Header()
	header.Set("Location", to)
	header.Set("Cache-Control", "no-store")
	if r.Method == http.MethodPost {
		w.WriteHeader(http.StatusSeeOther)
	} else {
		w.WriteHeader(http.StatusFound)
	}
	return nil
}
