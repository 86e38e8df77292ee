package clients

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

const maxFAPICodeLifetime = time.Minute

func fapiAlgorithms() []string { return []string{"PS256", "ES256"} }

// Algorithms lists the algorithms that the client may sign with if it has not registered a specific one.
func (c *Client) Algorithms() []string {
	if c.Profile == FAPI2 {
		return fapiAlgorithms()
	}
	return SignatureAlgorithms()
}

// RequiresPAR reports whether the client must use pushed authorization requests (RFC 9126).
func (c *Client) RequiresPAR() bool { return c.RequirePushedRequest || c.Profile == FAPI2 }

// RequiresDPoP reports whether the client's token requests must have a DPoP proof.
func (c *Client) RequiresDPoP() bool { return c.DPoPBound || c.Profile == FAPI2 }

// SettingThatRequires returns the name of the setting that imposes a requirement on the client, for the operator's log. That
// is "profile" for a FAPI 2.0 client, whose profile implies the requirement, and otherwise setting itself.
func (c *Client) SettingThatRequires(setting string) string {
	if c.Profile == FAPI2 {
		return "profile"
	}
	return setting
}

// CodeLifetime returns the lifetime of the client's authorization codes: the configured one, capped for FAPI 2.0.
func (c *Client) CodeLifetime(configured time.Duration) time.Duration {
	if c.Profile == FAPI2 {
		return min(configured, maxFAPICodeLifetime)
	}
	return configured
}

// checkFAPI refuses the settings that FAPI 2.0 forbids. It must run before checkResponses, which would otherwise
// make RS256 the default for ID tokens.
func (c *checker) checkFAPI() {
	if c.Profile != FAPI2 {
		return
	}
	if c.AuthMethod != PrivateKeyJWT {
		c.fault("token_endpoint_auth_method",
			"the profile fapi2 allows only private_key_jwt; give the client jwks or jwks_uri, and no secret")
	}
	if c.RefreshReuseWindow != nil && c.HasGrantType(RefreshGrant) {
		c.fault("refresh_reuse_window", "has no effect, since the profile fapi2 does not rotate refresh tokens; remove it")
	}
	allowed := fapiAlgorithms()
	at := slices.IndexFunc(c.offer.Algorithms, func(alg string) bool { return slices.Contains(allowed, alg) })
	if at >= 0 {
		c.IDTokenSigningAlg = cmp.Or(c.IDTokenSigningAlg, c.offer.Algorithms[at])
	} else if c.IDTokenSigningAlg == "" {
		c.fault("profile", "fapi2 needs keys for PS256 or ES256; add one of them to keys.algorithms")
	}
	for _, setting := range [][2]string{
		{"token_endpoint_auth_signing_alg", c.AuthSigningAlg}, {"request_object_signing_alg", c.RequestSigningAlg},
		{"id_token_signed_response_alg", c.IDTokenSigningAlg}, {"userinfo_signed_response_alg", c.UserinfoSigningAlg},
	} {
		if key, alg := setting[0], setting[1]; alg != "" && !slices.Contains(allowed, strings.ToUpper(alg)) {
			c.fault(key, "the profile fapi2 does not allow %s; use PS256 or ES256", alg)
		}
	}
}

// HTTPRedirectURIs lists the http redirect URIs of a client that is not native. FAPI 2.0 forbids them, but they are
// accepted with a warning, because they can only be on loopback and developers need them.
func (c *Client) HTTPRedirectURIs() []string {
	return slices.DeleteFunc(slices.Clone(c.RedirectURIs), func(uri string) bool {
		return c.ApplicationType == native || !strings.HasPrefix(strings.ToLower(uri), "http:")
	})
}
