// Package jwt signs, verifies and decrypts the JWTs that we exchange with an OpenID Provider and its federation.
// Its errors quote nothing from a token, so they are safe to log.
package jwt

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"portvakt/upstream/internal/wire"
)

const minRSABits = 2048

// ErrNoKeyVerifies is the error for a signature that none of the given keys has made.
var ErrNoKeyVerifies = errors.New("no known key verifies its signature")

// SignatureAlgorithms lists the algorithms that we accept. None is symmetric, so no client secret can sign a token.
func SignatureAlgorithms() []jose.SignatureAlgorithm {
	return []jose.SignatureAlgorithm{
		jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512,
	}
}

// Sign returns claims as a JWT whose header has typ. announced lists the algorithms that the receiver takes, if it says.
func Sign(key jose.JSONWebKey, announced []string, typ string, claims any) (string, error) {
	options := new(jose.SignerOptions).WithType(jose.ContentType(typ))
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: algorithmFor(key, announced), Key: key}, options)
	if err != nil {
		return "", fmt.Errorf("signing with the key %s: %w", key.KeyID, err)
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", fmt.Errorf("encoding claims: %w", err)
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", fmt.Errorf("signing with the key %s: %w", key.KeyID, err)
	}
	return signed.CompactSerialize()
}

// algorithmFor returns the key's own algorithm if it names one. An RSA key otherwise signs with RS256, unless the
// receiver takes only PS256.
func algorithmFor(key jose.JSONWebKey, announced []string) jose.SignatureAlgorithm {
	if key.Algorithm != "" {
		return jose.SignatureAlgorithm(key.Algorithm)
	}
	if ec, ok := key.Key.(*ecdsa.PrivateKey); ok {
		return map[int]jose.SignatureAlgorithm{256: jose.ES256, 384: jose.ES384, 521: jose.ES512}[ec.Params().BitSize]
	}
	if slices.Contains(announced, string(jose.PS256)) && !slices.Contains(announced, string(jose.RS256)) {
		return jose.PS256
	}
	return jose.RS256
}

// Parse reads a signed JWT without verifying it.
func Parse(token string) (*jose.JSONWebSignature, error) {
	signed, err := jose.ParseSignedCompact(strings.TrimSpace(token), SignatureAlgorithms())
	if err != nil {
		return nil, errors.New("it is not a JWT that is signed with RSA or ECDSA")
	}
	return signed, nil
}

// Verify returns the payload of signed, if one of keys has signed it. Where the token or a key has no kid, every
// candidate is tried.
func Verify(signed *jose.JSONWebSignature, keys []jose.JSONWebKey) ([]byte, error) {
	header := signed.Signatures[0].Protected
	for _, key := range keys {
		otherID := key.KeyID != "" && header.KeyID != "" && key.KeyID != header.KeyID
		if otherID || key.Use == "enc" {
			continue
		}
		if payload, err := signed.Verify(key.Key); err == nil {
			return payload, nil
		}
	}
	return nil, ErrNoKeyVerifies
}

// ParseKeySet returns the public RSA and EC keys of a JWK Set. It skips any other key, so that one of a new kind does not
// stop all logins.
func ParseKeySet(body []byte) (keys []jose.JSONWebKey, err error) {
	var set struct {
		Keys []publicKey `json:"keys"`
	}
	if err := wire.DecodeJSON(body, &set); err != nil {
		return nil, err
	}
	for _, member := range set.Keys {
		if key, ok := member.parse(); ok {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("it holds no EC key, and no RSA key of at least %d bits", minRSABits)
	}
	return keys, nil
}

// A publicKey holds the members of a JWK that verifying needs. The certificate members are left out, because
// providers write them in ways that go-jose refuses.
type publicKey struct {
	Type  string `json:"kty"`
	ID    string `json:"kid,omitempty"`
	Use   string `json:"use,omitempty"`
	N     string `json:"n,omitempty"`
	E     string `json:"e,omitempty"`
	Curve string `json:"crv,omitempty"`
	X     string `json:"x,omitempty"`
	Y     string `json:"y,omitempty"`
}

func (p publicKey) parse() (key jose.JSONWebKey, usable bool) {
	// Some providers pad these numbers.
	for _, number := range []*string{&p.N, &p.E, &p.X, &p.Y} {
		*number = strings.TrimRight(*number, "=")
	}
	encoded, err := json.Marshal(p)
	if err != nil || key.UnmarshalJSON(encoded) != nil {
		return key, false
	}
	switch public := key.Key.(type) {
	case *rsa.PublicKey:
		return key, public.N.BitLen() >= minRSABits
	case *ecdsa.PublicKey:
		return key, true
	}
	return key, false
}

// PublicHalves returns the public halves of keys, marked for the use "sig" or "enc".
func PublicHalves(keys []jose.JSONWebKey, use string) []jose.JSONWebKey {
	halves := []jose.JSONWebKey{}
	for _, key := range keys {
		public := key.Public()
		public.Use = use
		halves = append(halves, public)
	}
	return halves
}

// IsEncrypted reports whether token has the five parts of a compact JWE.
func IsEncrypted(token string) bool {
	return !strings.HasPrefix(token, "{") && strings.Count(token, ".") == 4
}

// Decrypt returns the plaintext of a JWE that was encrypted to one of keys. Anyone can encrypt to a public key,
// so this proves nothing about the sender.
func Decrypt(token string, keys []jose.JSONWebKey) (string, error) {
	// RSA1_5 is left out, because of its padding oracle.
	keyAlgorithms := []jose.KeyAlgorithm{
		jose.RSA_OAEP, jose.RSA_OAEP_256, jose.ECDH_ES, jose.ECDH_ES_A128KW, jose.ECDH_ES_A192KW, jose.ECDH_ES_A256KW,
	}
	ciphers := []jose.ContentEncryption{
		jose.A128CBC_HS256, jose.A192CBC_HS384, jose.A256CBC_HS512, jose.A128GCM, jose.A192GCM, jose.A256GCM,
	}
	encrypted, err := jose.ParseEncryptedCompact(token, keyAlgorithms, ciphers)
	if err != nil {
		return "", errors.New("it is not encrypted with RSA-OAEP, RSA-OAEP-256 or ECDH-ES")
	}
	for _, key := range keys {
		if plain, err := encrypted.Decrypt(key.Key); err == nil {
			return string(plain), nil
		}
	}
	return "", errors.New("it is encrypted, and no key in encryption_key decrypts it")
}
