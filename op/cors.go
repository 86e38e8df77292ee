package op

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
)

const allowOrigin = "Access-Control-Allow-Origin"

// shared is api for an endpoint that scripts may call from a client's registered origins. They never send cookies.
func (p *Provider) shared(methods []string, h handler) http.Handler {
	next := p.api(methods, h)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header, origin := w.Header(), r.Header.Get("Origin")
		header.Set("Vary", "Origin")
		known := origin != "" && p.replica.View().Clients.HasOrigin(origin)
		if known {
			header.Set(allowOrigin, origin)
			// Date lets an app whose clock is wrong make a DPoP proof with the right time.
			header.Set("Access-Control-Expose-Headers", "WWW-Authenticate, Retry-After, Date")
		} else if origin != "" && (r.Method == http.MethodOptions || r.Header.Get("Sec-Fetch-Site") != "") {
			// The browser tells the developer next to nothing.
			p.logRefusal(r.Context(), exchangeIn(r.Context()),
				oauth.Errorf(oauth.InvalidRequest, "a script calls from an origin that no client has registered").WithSettingHint("allowed_origins"), nil)
		}
		if r.Method != http.MethodOptions || origin == "" {
			next.ServeHTTP(w, r)
			return
		}
		if known {
			header.Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
			// Libraries and tracing add headers of their own. No cookie comes with them, so none can do harm.
			header.Set("Access-Control-Allow-Headers", cmp.Or(r.Header.Get("Access-Control-Request-Headers"), "Authorization, Content-Type, DPoP"))
			header.Add("Vary", "Access-Control-Request-Headers")
			if r.Header.Get("Access-Control-Request-Private-Network") == "true" {
				header.Set("Access-Control-Allow-Private-Network", "true")
			}
			header.Set("Access-Control-Max-Age", "600")
		}
		w.WriteHeader(http.StatusNoContent)
	})
}

// keepCORSFor withdraws the permission unless the origin is this very client's. A preflight names no client.
func (p *Provider) keepCORSFor(w http.ResponseWriter, r *http.Request, client *clients.Client) {
	if origin := w.Header().Get(allowOrigin); origin != "" && client != nil && !slices.Contains(client.Origins(), origin) {
		w.Header().Del(allowOrigin)
		p.logRefusal(r.Context(), exchangeIn(r.Context()),
			oauth.Errorf(oauth.InvalidRequest, "a script calls from an origin that this client has not registered").WithSettingHint("allowed_origins"), nil)
	}
}
