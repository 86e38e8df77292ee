package claims

import (
	"encoding/json"
	"errors"
)

// IDToken holds the claims that every ID token has.
type IDToken struct {
	Issuer   string `json:"iss"`
	Subject  string `json:"sub"`
	Audience string `json:"aud"`
	Expires  int64  `json:"exp"`
	IssuedAt int64  `json:"iat"`
	AuthTime int64  `json:"auth_time"`
	Nonce    string `json:"nonce,omitempty"`
	// AMR is an array, or a string for Idfyed's clients.
	AMR json.RawMessage `json:"amr"`
	ACR string          `json:"acr,omitempty"`
	Txn string          `json:"txn"`
}

// ParseIDToken reads the payload of a JWT that one of our keys signed. Its errors can be shown.
func ParseIDToken(payload []byte, issuer string) (token IDToken, err error) {
	switch {
	// The same keys sign userinfo, which has neither of these.
	case json.Unmarshal(payload, &token) != nil, token.Expires == 0, token.AuthTime == 0:
		return token, errors.New("it is not an ID token")
	case token.Issuer != issuer:
		return token, errors.New("it is from another issuer")
	}
	return token, nil
}
