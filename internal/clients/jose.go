package clients

import (
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/oauth"
)

// HS256 signs with the client's secret. A client must register it to use it.
const HS256 = "HS256"

// SignatureAlgorithms lists the asymmetric algorithms that clients may sign with.
func SignatureAlgorithms() []string {
	return []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"}
}

// EncryptionAlgorithms lists the alg values that Portvakt encrypts to clients with.
func EncryptionAlgorithms() []string {
	return []string{"RSA-OAEP", "RSA-OAEP-256", "ECDH-ES", "ECDH-ES+A128KW", "ECDH-ES+A256KW"}
}

func parseSigned(token string, algorithms []string) (*jose.JSONWebSignature, error) {
	var allowed []jose.SignatureAlgorithm
	for _, name := range algorithms {
		allowed = append(allowed, jose.SignatureAlgorithm(name))
	}
	return jose.ParseSignedCompact(token, allowed)
}

// UnverifiedIssuer returns the iss of a client assertion without verifying it, or "" if it cannot be read. Use it only
// to find the client whose keys must verify the assertion.
func UnverifiedIssuer(assertion string) string {
	var claims JWTClaims
	signed, err := parseSigned(assertion, SignatureAlgorithms())
	if err != nil || oauth.DecodeJSON(signed.UnsafePayloadWithoutVerification(), &claims) != nil {
		return ""
	}
	return claims.Issuer
}

// Verify returns the payload of a JWT that the client signed. If requiredAlg is not empty, no other algorithm is
// accepted. Its errors are safe to show to the client.
func (k *Keyring) Verify(ctx context.Context, c *Client, token, requiredAlg string) ([]byte, error) {
	names := c.Algorithms()
	if requiredAlg != "" {
		names = []string{requiredAlg}
	}
	signed, err := parseSigned(token, names)
	if err != nil {
		return nil, fmt.Errorf("it is not a JWT signed with %s", strings.Join(names, ", "))
	}
	header := signed.Signatures[0].Protected
	var payload []byte
	verifies := func(keys []jose.JSONWebKey) bool {
		for _, key := range keys {
			if key.Use == "enc" || differ(key.KeyID, header.KeyID) || differ(key.Algorithm, header.Algorithm) {
				continue
			}
			if verified, err := signed.Verify(key.Key); err == nil {
				payload = verified
				return true
			}
		}
		return false
	}
	var verified bool
	if requiredAlg == HS256 {
		verified = verifies(c.secretKeys())
	} else {
		verified, err = k.findKey(ctx, c, verifies)
	}
	if err != nil {
		return nil, err
	}
	if !verified {
		return nil, errors.New("no key of the client verifies its signature")
	}
	return payload, nil
}

// secretKeys returns the client's secrets that are long enough for HS256.
func (c *Client) secretKeys() []jose.JSONWebKey {
	var keys []jose.JSONWebKey
	for _, secret := range []string{c.PlainSecret, c.OldPlainSecret} {
		if len(secret) >= minHS256Secret {
			keys = append(keys, jose.JSONWebKey{Key: []byte(secret)})
		}
	}
	return keys
}

// differ reports whether a and b are both given and unequal.
func differ(a, b string) bool { return a != "" && b != "" && a != b }

// An Encrypter encrypts a payload for a client as a JWE, or returns it unchanged if the client wants no encryption.
type Encrypter func(payload string) (string, error)

// Encrypter returns an Encrypter that uses the client's key for alg. An empty alg means no encryption. nested says
// that the payload is itself a JWT. Its errors are safe to show to the client.
func (k *Keyring) Encrypter(ctx context.Context, c *Client, alg, enc string, nested bool) (Encrypter, error) {
	if alg == "" {
		return func(payload string) (string, error) { return payload, nil }, nil
	}
	var key *jose.JSONWebKey
	found, err := k.findKey(ctx, c, func(set []jose.JSONWebKey) bool {
		key = encryptionKey(set, alg)
		return key != nil
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, fmt.Errorf("the client's JWKS has no key for %s", alg)
	}
	options := &jose.EncrypterOptions{}
	if nested {
		options = options.WithContentType("JWT")
	}
	recipient := jose.Recipient{Algorithm: jose.KeyAlgorithm(alg), Key: key.Key, KeyID: key.KeyID}
	encrypter, err := jose.NewEncrypter(jose.ContentEncryption(enc), recipient, options)
	if err != nil {
		return nil, fmt.Errorf("the client's key for %s cannot be used", alg)
	}
	return func(payload string) (string, error) {
		encrypted, err := encrypter.Encrypt([]byte(payload))
		if err != nil {
			return "", fmt.Errorf("encrypting for the client %s: %w", c.ID, err)
		}
		return encrypted.CompactSerialize()
	}, nil
}

// encryptionKey returns a key that fits alg, or nil. It prefers a key with "use": "enc" to one that states no use.
func encryptionKey(set []jose.JSONWebKey, alg string) *jose.JSONWebKey {
	for _, use := range []string{"enc", ""} {
		at := slices.IndexFunc(set, func(key jose.JSONWebKey) bool {
			_, isRSA := key.Key.(*rsa.PublicKey)
			return key.Use == use && !differ(key.Algorithm, alg) && isRSA == strings.HasPrefix(alg, "RSA")
		})
		if at >= 0 {
			return &set[at]
		}
	}
	return nil
}
