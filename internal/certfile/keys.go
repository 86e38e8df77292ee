package certfile

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/textfile"
)

const minRSABits = 2048

// Keys are the RSA and EC keys in some files, as JWKs. A file may also be a JWK or a JWK Set. Keys is safe for
// concurrent use, and a nil *Keys is empty.
type Keys struct {
	files []*watched[[]jose.JSONWebKey]
}

// AwaitPrivateKeys reads the private keys in the files at paths. A key that has no kid gets its RFC 7638 thumbprint.
func AwaitPrivateKeys(paths []string, log *slog.Logger) *Keys {
	return awaitKeys(paths, log, parsePrivateKeys)
}

// AwaitPublicKeys reads the public keys in the files at paths, and those of any certificates there.
func AwaitPublicKeys(paths []string, log *slog.Logger) *Keys {
	return awaitKeys(paths, log, parsePublicKeys)
}

func awaitKeys(paths []string, log *slog.Logger, parseKeys func([]byte) ([]jose.JSONWebKey, error)) *Keys {
	keys := &Keys{}
	for _, path := range paths {
		file := watch([]string{path}, noPassword, log, func(data [][]byte, _ string) ([]jose.JSONWebKey, error) {
			found, err := parseKeys(data[0])
			if err == nil {
				err = checkKeyTypes(found)
			}
			if err != nil {
				return nil, fmt.Errorf("%s %w", path, err)
			}
			return found, nil
		})
		keys.files = append(keys.files, file)
	}
	return keys
}

// Err returns the faults of the files that have never been usable.
func (k *Keys) Err() error { return faultsOf(k.files) }

// Current returns the last good keys of each file, in the order of the files.
func (k *Keys) Current() (all []jose.JSONWebKey) {
	if k == nil {
		return nil
	}
	for _, file := range k.files {
		all = append(all, file.current()...)
	}
	return all
}

func parsePrivateKeys(data []byte) ([]jose.JSONWebKey, error) {
	keys, isJSON, err := parseJWKs(data)
	if !isJSON {
		var found contents
		found, err = parse(data, "")
		if err == nil && found.encryptedKey != nil {
			err = errors.New("holds an encrypted key; decrypt it with: openssl pkey -in FILE -out key.pem")
		}
		for _, key := range found.keys {
			keys = append(keys, jose.JSONWebKey{Key: key})
		}
	}
	if err != nil {
		return nil, err
	}
	keys = slices.DeleteFunc(keys, func(key jose.JSONWebKey) bool { return key.IsPublic() })
	if len(keys) == 0 {
		return nil, errors.New("holds no private key; name the file with the private half")
	}
	for i, key := range keys {
		// A key without a thumbprint is of a type that checkKeyTypes refuses.
		if thumbprint, err := key.Thumbprint(crypto.SHA256); err == nil && key.KeyID == "" {
			keys[i].KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
		}
	}
	return keys, nil
}

func parsePublicKeys(data []byte) ([]jose.JSONWebKey, error) {
	keys, isJSON, err := parseJWKs(data)
	if !isJSON {
		keys, err = parseX509PublicKeys(data)
	}
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 || slices.ContainsFunc(keys, func(key jose.JSONWebKey) bool { return !key.IsPublic() }) {
		return nil, errors.New("must hold public keys and no others, as a JWK, a JWK Set, a PEM public key or a certificate")
	}
	return keys, nil
}

// parseX509PublicKeys reads the keys of certificates, and PEM blocks of public keys.
func parseX509PublicKeys(data []byte) (keys []jose.JSONWebKey, err error) {
	found, err := parse(data, "")
	if err != nil {
		return nil, err
	}
	for _, cert := range found.certs {
		keys = append(keys, jose.JSONWebKey{Key: cert.PublicKey})
	}
	for _, key := range found.publicKeys {
		keys = append(keys, jose.JSONWebKey{Key: key})
	}
	return keys, nil
}

func parsePublicKey(body string) (crypto.PublicKey, error) {
	der, err := decodeBase64(body)
	if err != nil {
		return nil, err
	}
	if key, err := x509.ParsePKCS1PublicKey(der); err == nil {
		return key, nil
	}
	return x509.ParsePKIXPublicKey(der)
}

// parseJWKs reads a JWK, a JWK Set or a JSON array of JWKs. isJSON is false if the file is something else.
func parseJWKs(data []byte) (keys []jose.JSONWebKey, isJSON bool, err error) {
	text, err := textfile.Decode(data)
	text = strings.TrimSpace(text)
	if err != nil || !strings.HasPrefix(text, "{") && !strings.HasPrefix(text, "[") {
		return nil, false, nil //nolint:nilerr // A binary file is for the other parsers.
	}
	var set struct{ Keys json.RawMessage }
	switch {
	case strings.HasPrefix(text, "["):
		// It is a list already.
	case json.Unmarshal([]byte(text), &set) == nil && set.Keys != nil:
		text = string(set.Keys)
	default:
		text = "[" + text + "]"
	}
	if json.Unmarshal([]byte(text), &keys) != nil {
		// The library's error can quote the file, which may hold a private key.
		return nil, true, errors.New("is not a well-formed JWK or JWK Set; copy it again, whole")
	}
	return keys, true, nil
}

func checkKeyTypes(keys []jose.JSONWebKey) error {
	for _, key := range keys {
		switch public := key.Public().Key.(type) {
		case *rsa.PublicKey:
			if bits := public.N.BitLen(); bits < minRSABits {
				return fmt.Errorf("holds an RSA key of only %d bits; use one of at least %d", bits, minRSABits)
			}
		case *ecdsa.PublicKey:
			if public.Params().BitSize < 256 {
				return errors.New("holds an EC key on too small a curve; use P-256, P-384 or P-521")
			}
		default:
			return errors.New("holds a key that is neither RSA nor EC; use one of those")
		}
	}
	return nil
}
