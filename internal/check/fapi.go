package check

import (
	"context"
	"strings"

	"portvakt/internal/clients"
)

func (c checker) checkFileClientsFAPI(_ context.Context, r *report) {
	for _, client := range c.Clients {
		c.checkFAPI(r, client)
	}
}

// checkFAPI warns of settings that keep a client with the profile fapi2 from complying with FAPI 2.0, but that the
// configuration still accepts.
func (c checker) checkFAPI(r *report, client *clients.Client) {
	if client.Profile != clients.FAPI2 {
		return
	}
	warn := func(format string, args ...any) {
		r.add(Warning, "client "+client.ID, "FAPI 2.0 (profile: fapi2) "+format, args...)
	}
	switch {
	case c.hasProblem("issuer", "tls"):
		// Already reported as a configuration error.
	case !c.Secure():
		warn("requires TLS, and the issuer is http; use an https issuer")
	case c.TLS == nil:
		warn("limits TLS, which ends at your proxy and cannot be checked from here; " +
			"offer only TLS 1.3, and TLS 1.2 with ECDHE and AES-GCM")
	}
	for _, uri := range client.HTTPRedirectURIs() {
		warn("allows an http redirect URI only for a native client; replace %s with an https one", uri)
	}
	if strings.HasPrefix(strings.ToLower(client.JWKSURI), "http:") {
		warn("requires TLS, and jwks_uri is http; use an https address")
	}
}
