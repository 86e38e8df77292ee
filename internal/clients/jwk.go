package clients

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

var errPrivateKey = errors.New("holds a private key; give the public keys alone, and treat that one as leaked")

// parseKey reads one key of a JWKS. Its error says why the key cannot be used.
func parseKey(raw json.RawMessage) (key jose.JSONWebKey, err error) {
	var members map[string]any
	if json.Unmarshal(raw, &members) != nil {
		return key, errors.New("is not a JSON object")
	}
	if err := normalizeNumbers(members); err != nil {
		return key, err
	}
	// These are never used, and are written in many ways that go-jose refuses.
	delete(members, "x5t")
	delete(members, "x5t#S256")
	normalized, err := json.Marshal(members)
	if err == nil {
		err = key.UnmarshalJSON(normalized)
	}
	if err != nil {
		return key, fmt.Errorf("cannot be read (%s)", strings.TrimPrefix(err.Error(), "go-jose/go-jose: "))
	}
	switch public := key.Key.(type) {
	case *rsa.PublicKey:
		if bits := public.N.BitLen(); bits < minRSABits {
			return key, fmt.Errorf("has only %d bits", bits)
		}
		return key, nil
	case *ecdsa.PublicKey:
		return key, nil
	}
	if !key.IsPublic() {
		return key, errPrivateKey
	}
	return key, errors.New("is neither an RSA nor an EC key")
}

// normalizeNumbers rewrites a JWK's numbers as RFC 7518 spells them. Libraries also write them with padding, in the
// standard Base64 alphabet, in several lines, and with more or fewer leading zeros than a curve's coordinates have.
func normalizeNumbers(members map[string]any) error {
	curve, _ := members["crv"].(string)
	coordinateSize := map[string]int{"P-256": 32, "P-384": 48, "P-521": 66}[curve]
	toURLAlphabet := strings.NewReplacer("+", "-", "/", "_", " ", "")
	for _, name := range []string{"n", "e", "x", "y", "d", "p", "q", "dp", "dq", "qi"} {
		text, ok := members[name].(string)
		if !ok {
			continue
		}
		number, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(toURLAlphabet.Replace(text), "=\r\n"))
		if err != nil {
			return fmt.Errorf("has a member %s that is not Base64", name)
		}
		if digits := bytes.TrimLeft(number, "\x00"); coordinateSize > 0 && len(digits) <= coordinateSize {
			number = append(make([]byte, coordinateSize-len(digits)), digits...)
		}
		members[name] = base64.RawURLEncoding.EncodeToString(number)
	}
	return nil
}
