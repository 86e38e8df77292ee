package clients

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

const fapiLines = "profile: FAPI2; -secret; jwks_uri: https://shop.example.se/jwks"

func TestTheFAPIProfileRefusesWhatItForbids(t *testing.T) {
	for lines, want := range map[string]string{
		"profile: fapi2":          "allows only private_key_jwt",
		"profile: fapi2; -secret": "allows only private_key_jwt",
		"profile: fapi2; jwks_uri: https://shop.example.se/jwks":             "allows only private_key_jwt",
		fapiLines + "; token_endpoint_auth_signing_alg: RS256":               "token_endpoint_auth_signing_alg: the profile fapi2 does not allow RS256",
		fapiLines + "; request_object_signing_alg: ES384":                    "request_object_signing_alg: the profile fapi2 does not allow ES384",
		fapiLines + "; id_token_signed_response_alg: RS256":                  "id_token_signed_response_alg: the profile fapi2 does not allow RS256",
		fapiLines + "; userinfo_signed_response_alg: RS256":                  "userinfo_signed_response_alg: the profile fapi2 does not allow RS256",
		fapiLines + "; grant_types: refresh_token; refresh_reuse_window: 5s": "does not rotate",
		fapiLines + "; dpop_bound_access_tokens: false":                      "dpop_bound_access_tokens: cannot be turned off",
		fapiLines + "; require_pushed_authorization_requests: false":         "require_pushed_authorization_requests: cannot be turned off",
	} {
		if _, err := read(lines); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", lines, err, want)
		}
	}
}

func TestTheFAPIProfileChoosesAnAlgorithmThatItAllows(t *testing.T) {
	c := assert.Must(read(fapiLines + "; dpop_bound_access_tokens: true"))
	assert.Same(t, "the algorithm", c.IDTokenSigningAlg, "ES256")

	c.IDTokenSigningAlg = ""
	faults := c.Check(Offer{Methods: offer.Methods, Algorithms: []string{"RS256"}})
	if len(faults) != 1 || !strings.Contains(faults[0].Message, "keys.algorithms") {
		t.Errorf("with keys for RS256 alone: got %v", faults)
	}
}
