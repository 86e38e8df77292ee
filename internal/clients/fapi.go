package clients

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

const maxFAPICodeLifetime = time.Minute

func fapiAlgorithms() []string { return []string{"PS256", "ES256"} }

// Algorithms lists what the client may sign with, unless it registers one.
func (c *Client) Algorithms() []string {
	if c.Profile == FAPI2 {
		return fapiAlgorithms()
	}
	return SignatureAlgorithms()
}

// MustPush reports whether the client's authorization requests must be pushed.
func (c *Client) MustPush() bool { return c.RequirePushedRequest || c.Profile == FAPI2 }

// MustProve reports whether the client's token requests must have a DPoP proof.
func (c *Client) MustProve() bool { return c.DPoPBound || c.Profile == FAPI2 }

// Demanding names what makes a demand on the client: the setting itself, or the profile that implies it.
func (c *Client) Demanding(setting string) string {
	if c.Profile == FAPI2 {
		return "profile"
	}
	return setting
}

// CodeLifetime is how long the client's codes last, where others' last for usual.
func (c *Client) CodeLifetime(usual time.Duration) time.Duration {
	if c.Profile == FAPI2 {
		return min(usual, maxFAPICodeLifetime)
	}
	return usual
}

// fapi refuses the settings that FAPI 2.0 forbids. It must precede the defaults of responses.
func (c *checker) fapi() {
	if c.Profile != FAPI2 {
		return
	}
	if c.AuthMethod != PrivateKeyJWT {
		c.fault("token_endpoint_auth_method", "the profile fapi2 allows only private_key_jwt; give the client jwks or jwks_uri, and no secret")
	}
	if c.RefreshReuseWindow != nil && c.May(RefreshGrant) {
		c.fault("refresh_reuse_window", "has no effect, since the profile fapi2 does not rotate refresh tokens; remove it")
	}
	allowed := fapiAlgorithms()
	if at := slices.IndexFunc(c.offer.Algorithms, func(alg string) bool { return slices.Contains(allowed, alg) }); at >= 0 {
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

// PlainRedirects lists the http redirect URIs that FAPI 2.0 forbids, as it does all but a native client's.
// They are on loopback, where developers need them.
func (c *Client) PlainRedirects() []string {
	return slices.DeleteFunc(slices.Clone(c.RedirectURIs), func(uri string) bool {
		return c.ApplicationType == native || !strings.HasPrefix(strings.ToLower(uri), "http:")
	})
}
