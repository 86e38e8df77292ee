package op

import (
	"net/http"
	"slices"
	"strings"

	"portvakt/internal/clients"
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
			header.Set("Access-Control-Expose-Headers", "WWW-Authenticate, Retry-After")
		}
		if r.Method != http.MethodOptions || origin == "" {
			next.ServeHTTP(w, r)
			return
		}
		if known {
			header.Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
			header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
			header.Set("Access-Control-Max-Age", "600")
		}
		w.WriteHeader(http.StatusNoContent)
	})
}

// keepCORSFor withdraws the permission unless the origin is this very client's. A preflight names no client.
func keepCORSFor(w http.ResponseWriter, client *clients.Client) {
	if origin := w.Header().Get(allowOrigin); origin != "" && client != nil && !slices.Contains(client.Origins(), origin) {
		w.Header().Del(allowOrigin)
	}
}
