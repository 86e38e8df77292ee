package oidc

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"encoding/json"
	"fmt"

	"github.com/go-jose/go-jose/v4"

	"portvakt/upstream"
	"portvakt/upstream/oidc/internal/federation"
	"portvakt/upstream/oidc/internal/jwt"
)

// keysPath is where the provider can fetch our public keys, under ownURL.
const keysPath = "/jwks"

// Publish implements upstream.Publisher.
func (s *service) Publish(ctx context.Context, path string) (*upstream.Document, error) {
	switch {
	case path == keysPath:
		body, err := json.Marshal(s.publicKeys())
		if err != nil {
			return nil, fmt.Errorf("encoding the public keys: %w", err)
		}
		return &upstream.Document{ContentType: "application/json", Body: body}, nil
	case path == federation.StatementPath && s.federation != nil:
		statement, err := s.federation.Statement(ctx, s.registration())
		if err != nil {
			return nil, fmt.Errorf("making the entity statement: %w", err)
		}
		return &upstream.Document{ContentType: "application/" + federation.StatementType, Body: []byte(statement)}, nil
	}
	return nil, nil
}

// publicKeys returns every signing key, and the one encryption key that the provider should use from now on.
func (c *credentials) publicKeys() jose.JSONWebKeySet {
	keys := jwt.PublicHalves(c.signingKeys.Current(), "sig")
	if encryption := c.encryptionKeys.Current(); len(encryption) > 0 {
		public := jwt.PublicHalves(encryption[:1], "enc")[0]
		public.Algorithm = cmp.Or(c.encryptionAlgorithm, public.Algorithm)
		keys = append(keys, public)
	}
	return jose.JSONWebKeySet{Keys: keys}
}

// registration returns what the entity statement tells providers about us as a client.
func (s *service) registration() federation.Registration {
	r := federation.Registration{RedirectURIs: []string{s.redirectURI()}, Keys: s.publicKeys()}
	if s.encryptedIDToken {
		r.IDTokenKeyAlgorithm = s.keyAlgorithm()
		r.IDTokenCipher = string(jose.A256GCM)
	}
	if s.encryptedUserinfo {
		r.UserinfoKeyAlgorithm = s.keyAlgorithm()
		r.UserinfoCipher = string(jose.A256GCM)
	}
	return r
}

// keyAlgorithm returns the algorithm that we ask the provider to encrypt with.
func (c *credentials) keyAlgorithm() string {
	key := c.encryptionKeys.Current()[0]
	if named := cmp.Or(c.encryptionAlgorithm, key.Algorithm); named != "" {
		return named
	}
	if _, isEC := key.Key.(*ecdsa.PrivateKey); isEC {
		return string(jose.ECDH_ES)
	}
	return string(jose.RSA_OAEP)
}
