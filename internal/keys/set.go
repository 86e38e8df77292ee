package keys

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-jose/go-jose/v4"

	"portvakt/storage"
)

const idSize = 10

// A Sealer keeps private keys unreadable in the database.
type Sealer interface {
	Seal(table storage.Table, id string, plain []byte) []byte
	Unseal(table storage.Table, id string, sealed []byte) ([]byte, error)
}

// Generator returns a function for Plan.Generate.
func Generator(sealer Sealer) func(algorithm string) (string, []byte, error) {
	return func(algorithm string) (id string, sealed []byte, err error) {
		var private crypto.Signer
		if algorithm == "ES256" {
			private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		} else {
			private, err = rsa.GenerateKey(rand.Reader, 2048)
		}
		if err != nil {
			return "", nil, err
		}
		der, err := x509.MarshalPKCS8PrivateKey(private)
		if err != nil {
			return "", nil, err
		}
		// Hex never starts with a dash, so an id is safe on a command line.
		random := make([]byte, idSize)
		rand.Read(random)
		id = hex.EncodeToString(random)
		return id, sealer.Seal(storage.Keys, id, der), nil
	}
}

// A TokenType is a JWT's typ header. The same keys sign every kind of token, and this keeps one from passing for another.
type TokenType string

// The types of token that Portvakt signs.
const (
	// PlainType is that of ID tokens and of signed userinfo.
	PlainType       TokenType = "JWT"
	LogoutTokenType TokenType = "logout+jwt"
	AccessTokenType TokenType = "at+jwt"
)

type signerID struct {
	algorithm string
	tokenType TokenType
}

// A Set holds the stored keys, decrypted and ready for use. It is immutable.
type Set struct {
	signers    map[signerID]jose.Signer
	verifiers  map[string]jose.JSONWebKey
	decrypters []jose.JSONWebKey
	jwks       json.RawMessage
}

// NewSet opens the stored keys.
func NewSet(stored []storage.Key, sealer Sealer) (*Set, error) {
	s := &Set{signers: map[signerID]jose.Signer{}, verifiers: map[string]jose.JSONWebKey{}}
	var signing, encrypting []jose.JSONWebKey
	// Active keys come first, for clients that take the first that fits.
	for _, state := range []string{Active, Next, Retired} {
		for _, key := range stored {
			if key.State != state {
				continue
			}
			private, err := s.add(key, sealer)
			switch {
			case err != nil:
				return nil, fmt.Errorf("opening the key %s: %w", key.ID, err)
			case key.Algorithm != encryptionAlgorithm:
				signing = append(signing, private.Public())
			case state != Retired:
				encrypting = append(encrypting, private.Public())
			}
		}
	}
	var err error
	s.jwks, err = json.Marshal(jose.JSONWebKeySet{Keys: append(signing, encrypting...)})
	if err != nil {
		return nil, fmt.Errorf("encoding the JWKS: %w", err)
	}
	return s, nil
}

func (s *Set) add(key storage.Key, sealer Sealer) (jose.JSONWebKey, error) {
	private := jose.JSONWebKey{KeyID: key.ID, Algorithm: key.Algorithm, Use: "sig"}
	der, err := sealer.Unseal(storage.Keys, key.ID, key.Sealed)
	if err != nil {
		return private, err
	}
	private.Key, err = x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return private, err
	}
	if key.Algorithm == encryptionAlgorithm {
		// Without an alg, the key serves RSA-OAEP-256 too.
		private.Use = "enc"
		private.Algorithm = ""
		s.decrypters = append(s.decrypters, private)
		return private, nil
	}
	s.verifiers[key.ID] = private.Public()
	if key.State == Active {
		signingKey := jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: private}
		for _, tokenType := range []TokenType{PlainType, LogoutTokenType, AccessTokenType} {
			options := (&jose.SignerOptions{}).WithType(jose.ContentType(tokenType))
			s.signers[signerID{key.Algorithm, tokenType}], err = jose.NewSigner(signingKey, options)
			if err != nil {
				break
			}
		}
	}
	return private, err
}

// JWKS returns the published keys.
func (s *Set) JWKS() json.RawMessage { return s.jwks }

// Signs reports whether the algorithm has an active key.
func (s *Set) Signs(algorithm string) bool { return s.signers[signerID{algorithm, PlainType}] != nil }

// Sign returns payload as a JWT, signed by the algorithm's active key.
func (s *Set) Sign(algorithm string, payload []byte) (string, error) {
	return s.SignAs(PlainType, algorithm, payload)
}

// SignAs is Sign for a token with another typ.
func (s *Set) SignAs(tokenType TokenType, algorithm string, payload []byte) (string, error) {
	signer := s.signers[signerID{algorithm, tokenType}]
	if signer == nil {
		return "", fmt.Errorf("no active key for %s; add it to keys.algorithms", algorithm)
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", fmt.Errorf("signing with %s: %w", algorithm, err)
	}
	return signed.CompactSerialize()
}

// ErrUnknownKey means that a JWT's kid has the form of our key ids, but no published key has it. The key may have
// been removed after a rotation.
var ErrUnknownKey = errors.New("its kid and alg match no published key; it may be older than the last rotation")

// Verify returns the payload and header of a JWT that a published key signed. It refuses logout tokens and access tokens.
// Its errors are safe to show to a client.
func (s *Set) Verify(token string) ([]byte, jose.Header, error) { return s.VerifyAs(PlainType, token) }

// VerifyAs is Verify for a token with another typ.
func (s *Set) VerifyAs(tokenType TokenType, token string) ([]byte, jose.Header, error) {
	signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256, jose.PS256})
	if err != nil {
		return nil, jose.Header{}, errors.New("it is not a JWT signed with RS256, ES256 or PS256")
	}
	header := signed.Signatures[0].Protected
	// This comes before the search for the key, since a caller may go on to use a token that gives ErrUnknownKey.
	typ, _ := header.ExtraHeaders[jose.HeaderType].(string)
	if cmp.Or(TokenType(typ), PlainType) != tokenType {
		return nil, header, fmt.Errorf("its typ is not %s, so it is another kind of token", tokenType)
	}
	key, known := s.verifiers[header.KeyID]
	if id, err := hex.DecodeString(header.KeyID); !known && err == nil && len(id) == idSize {
		return nil, header, ErrUnknownKey
	}
	if !known || key.Algorithm != header.Algorithm {
		return nil, header, errors.New("its kid and alg match no published key")
	}
	payload, err := signed.Verify(key)
	if err != nil {
		return nil, header, errors.New("its signature is wrong")
	}
	return payload, header, nil
}

// ContentEncryptions lists the enc values that Portvakt reads and writes.
func ContentEncryptions() []jose.ContentEncryption {
	return []jose.ContentEncryption{jose.A128CBC_HS256, jose.A256CBC_HS512, jose.A128GCM, jose.A256GCM}
}

// DecryptionAlgorithms lists the alg values that Decrypt takes.
func DecryptionAlgorithms() []jose.KeyAlgorithm {
	return []jose.KeyAlgorithm{jose.RSA_OAEP, jose.RSA_OAEP_256}
}

// Decrypt opens a JWE made for one of our keys, retired ones included. Its errors are safe to show to a client.
func (s *Set) Decrypt(token string) ([]byte, error) {
	encrypted, err := jose.ParseEncryptedCompact(token, DecryptionAlgorithms(), ContentEncryptions())
	if err != nil {
		return nil, errors.New("it is not a JWE with an alg and enc that discovery lists")
	}
	if _, compressed := encrypted.Header.ExtraHeaders["zip"]; compressed {
		return nil, errors.New("it is compressed, which is not supported")
	}
	for _, key := range s.decrypters {
		if id := encrypted.Header.KeyID; id != "" && id != key.KeyID {
			continue
		}
		if plain, err := encrypted.Decrypt(key); err == nil {
			return plain, nil
		}
	}
	return nil, errors.New("it was not encrypted for a key in the JWKS")
}
