package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"net/url"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
)

// A clientKey signs a FAPI client's assertions and DPoP proofs.
type clientKey struct {
	jwks               string
	assertions, proofs jose.Signer
}

func (r *run) newClientKey() (key clientKey) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	assert.Check(r, err)
	signing := jose.SigningKey{Algorithm: jose.ES256, Key: private}
	return clientKey{
		jwks:       string(assert.Must(json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: private.Public()}}}))),
		assertions: assert.Must(jose.NewSigner(signing, nil)),
		proofs:     assert.Must(jose.NewSigner(signing, (&jose.SignerOptions{EmbedJWK: true}).WithType("dpop+jwt"))),
	}
}

type jwtClaims struct {
	ID       string `json:"jti"`
	IssuedAt int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	Issuer   string `json:"iss,omitempty"`
	Subject  string `json:"sub,omitempty"`
	Audience string `json:"aud,omitempty"`
	Method   string `json:"htm,omitempty"`
	URL      string `json:"htu,omitempty"`
}

func signJWT(signer jose.Signer, claims jwtClaims) string {
	claims.IssuedAt = time.Now().Unix()
	claims.Expires = time.Now().Add(time.Minute).Unix()
	payload := assert.Must(json.Marshal(claims))
	signed := assert.Must(signer.Sign(payload))
	return assert.Must(signed.CompactSerialize())
}

// withAssertion adds a private_key_jwt client assertion to form, and returns it.
func (k clientKey) withAssertion(d *driver, form url.Values) url.Values {
	form.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
	claims := jwtClaims{ID: rand.Text(), Issuer: d.oauth.ClientID, Subject: d.oauth.ClientID, Audience: d.issuer}
	form.Set("client_assertion", signJWT(k.assertions, claims))
	return form
}
