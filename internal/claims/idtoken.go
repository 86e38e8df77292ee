package claims

import (
	"encoding/json"
	"errors"

	"github.com/zitadel/oidc/v3/pkg/oidc"
)

// IDToken holds the protocol claims of an ID token that a client has sent back to us.
//
// It does not embed oidc.IDTokenClaims, which also decodes every claim about the person into a map, and so would
// refuse a token of ours whose attributes hold a number that is too large for a float64.
type IDToken struct {
	oidc.TokenClaims
	// Audience hides the library's field, which also accepts a list and which stays empty here. Our ID tokens have
	// exactly one audience, as a string.
	Audience string `json:"aud"`
}

// ParseIDToken reads the payload of a JWT whose signature the caller has verified against our own keys. It checks that
// the JWT is an ID token from issuer, but not whether it has expired. Its errors are safe to show to a client.
func ParseIDToken(payload []byte, issuer string) (IDToken, error) {
	var token IDToken
	err := json.Unmarshal(payload, &token)
	// The same keys sign userinfo responses, which have neither exp nor auth_time.
	if err != nil || token.Expiration == 0 || token.AuthTime == 0 {
		return token, errNotIDToken
	}
	if oidc.CheckSubject(&token) != nil {
		return token, errNotIDToken
	}
	// The library's error quotes the token's issuer, and our errors never repeat a value from a request.
	if oidc.CheckIssuerWithISSVerifier(&token, issuer, nil) != nil {
		return token, errors.New("it is from another issuer")
	}
	return token, nil
}

var errNotIDToken = errors.New("it is not an ID token")
