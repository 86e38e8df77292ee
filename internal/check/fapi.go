package check

import (
	"context"
	"strings"

	"portvakt/internal/clients"
)

func (c checker) fileProfiles(_ context.Context, r *report) {
	for _, client := range c.Clients {
		c.fapi(r, client)
	}
}

// fapi warns of what keeps a client of that profile from meeting it, and is not refused outright.
func (c checker) fapi(r *report, client *clients.Client) {
	if client.Profile != clients.FAPI2 {
		return
	}
	warn := func(format string, args ...any) {
		r.add(Warning, "client "+client.ID, "FAPI 2.0 (profile: fapi2) "+format, args...)
	}
	switch {
	case c.faulty("issuer", "tls"):
	case !c.Secure():
		warn("requires TLS, and the issuer is http; use an https issuer")
	case c.TLS == nil:
		warn("limits TLS, which ends at your proxy and cannot be checked from here; " +
			"offer only TLS 1.3, and TLS 1.2 with ECDHE and AES-GCM")
	}
	for _, uri := range client.PlainRedirects() {
		warn("allows an http redirect URI only for a native client; replace %s with an https one", uri)
	}
	if strings.HasPrefix(strings.ToLower(client.JWKSURI), "http:") {
		warn("requires TLS, and jwks_uri is http; use an https address")
	}
}
