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

// corsAPI is like api, and also lets scripts call the endpoint from any client's registered origins. It never allows
// cookies.
func (p *Provider) corsAPI(methods []string, h handler) http.Handler {
	next := p.api(methods, h)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		origin := r.Header.Get("Origin")
		header.Set("Vary", "Origin")
		known := origin != "" && p.replica.View().Clients.HasOrigin(origin)
		if known {
			header.Set(allowOrigin, origin)
			// Date lets an app whose clock is wrong make a DPoP proof with the right time.
			header.Set("Access-Control-Expose-Headers", "WWW-Authenticate, Retry-After, Date")
		} else if origin != "" && (r.Method == http.MethodOptions || r.Header.Get("Sec-Fetch-Site") != "") {
			// Log the cause, because the browser's own error tells the developer almost nothing.
			refusal := oauth.Errorf(oauth.InvalidRequest, "a script calls from an origin that no client has registered")
			p.logRefusal(r.Context(), requestInfoIn(r.Context()), refusal.WithSettingHint("allowed_origins"), nil)
		}
		if r.Method != http.MethodOptions || origin == "" {
			next.ServeHTTP(w, r)
			return
		}
		if known {
			header.Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
			// Libraries and tracing add headers of their own. No cookie comes with them, so none can do harm.
			requested := r.Header.Get("Access-Control-Request-Headers")
			header.Set("Access-Control-Allow-Headers", cmp.Or(requested, "Authorization, Content-Type, DPoP"))
			header.Add("Vary", "Access-Control-Request-Headers")
			if r.Header.Get("Access-Control-Request-Private-Network") == "true" {
				header.Set("Access-Control-Allow-Private-Network", "true")
			}
			header.Set("Access-Control-Max-Age", "600")
		}
		w.WriteHeader(http.StatusNoContent)
	})
}

// restrictCORSTo removes the CORS permission unless this client has registered the origin. corsAPI has to allow every
// client's origins at first, because a preflight request names no client.
func (p *Provider) restrictCORSTo(w http.ResponseWriter, r *http.Request, client *clients.Client) {
	origin := w.Header().Get(allowOrigin)
	if origin == "" || client == nil || slices.Contains(client.Origins(), origin) {
		return
	}
	w.Header().Del(allowOrigin)
	refusal := oauth.Errorf(oauth.InvalidRequest, "a script calls from an origin that this client has not registered")
	p.logRefusal(r.Context(), requestInfoIn(r.Context()), refusal.WithSettingHint("allowed_origins"), nil)
}
