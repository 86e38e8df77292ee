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

func errorResponse(fault *oauth.Error) url.Values {
	return url.Values{"error": {string(fault.Code)}, "error_description": {fault.Description}}
}

// respond sends the browser back to the client. It is the one writer of authorization responses, codes and errors alike.
func (p *Provider) respond(w http.ResponseWriter, r *http.Request, frame web.Frame, reply request.Reply, fields url.Values) error {
	if reply.FormPost {
		return p.site.Render(w, http.StatusOK, web.PostPage{Frame: frame, URL: reply.RedirectURI, Fields: p.completed(reply, fields)})
	}
	return redirect(w, r, withQuery(reply.RedirectURI, p.completed(reply, fields)))
}

func (p *Provider) completed(reply request.Reply, fields url.Values) url.Values {
	fields.Set("iss", p.config.Issuer)
	if reply.State != "" {
		fields.Set("state", reply.State)
	}
	return fields
}

// withQuery leaves the query that uri has already exactly as it is.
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
