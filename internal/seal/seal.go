// Package seal has the few cryptographic operations that stored data depends on: authenticated encryption with
// AES-GCM, keyed and plain hashes, and random secrets. To seal a value is to encrypt and authenticate it, as in
// crypto/cipher.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash"
	"strings"
)

// A Key is 256 secret bits.
type Key [32]byte

// NewKey returns a random key.
func NewKey() (key Key) {
	rand.Read(key[:])
	return key
}

// ParseKey reads a key in standard or URL-safe Base64, with or without padding.
func ParseKey(text string) (Key, error) {
	raw, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(text))
	if err != nil || len(raw) != len(Key{}) {
		return Key{}, errors.New("must be 32 bytes in Base64; make one with: openssl rand -base64 32")
	}
	if Key(raw) == (Key{}) {
		return Key{}, errors.New("is all zeros; make a random one with: openssl rand -base64 32")
	}
	return Key(raw), nil
}

// Base64 is the inverse of ParseKey.
func (k Key) Base64() string { return base64.StdEncoding.EncodeToString(k[:]) }

// MAC returns the HMAC-SHA256 of parts. Each part is prefixed with its length, so different lists never give the
// same input.
func (k Key) MAC(parts ...string) []byte { return sum(hmac.New(sha256.New, k[:]), parts) }

// Hash returns the SHA-256 of parts, encoded as for MAC. It has no key or salt, so it hides only values that are too
// random to guess.
func Hash(parts ...string) []byte { return sum(sha256.New(), parts) }

func sum(h hash.Hash, parts []string) []byte {
	input := make([]byte, 0, 256)
	for _, part := range parts {
		input = append(binary.BigEndian.AppendUint32(input, uint32(len(part))), part...)
	}
	h.Write(input)
	return h.Sum(nil)
}

// Matches reports, in constant time, whether stored is the Hash of secret.
func Matches(stored []byte, secret string) bool {
	return subtle.ConstantTimeCompare(stored, Hash(secret)) == 1
}

// SecretLength is the length of what NewSecret returns.
const SecretLength = 43

// NewSecret returns 256 random bits as URL-safe text.
func NewSecret() string {
	key := NewKey()
	return Text(key[:])
}

// Text encodes bytes as unpadded base64url, which is safe in a URL, a cookie and HTTP Basic authentication.
func Text(raw []byte) string { return base64.RawURLEncoding.EncodeToString(raw) }

// A Box seals and opens values under one key.
type Box struct {
	aead cipher.AEAD
}

// Box returns the key's Box.
func (k Key) Box() Box {
	block, err := aes.NewCipher(k[:])
	if err != nil {
		panic(err) // only a wrong key length fails
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(err) // only a cipher other than AES fails
	}
	return Box{aead}
}

// Seal encrypts plain and appends the result to prefix. Open must be given the same associatedData, which callers
// use to bind a value to where it is stored.
func (b Box) Seal(prefix, plain []byte, associatedData string) []byte {
	return b.aead.Seal(prefix, nil, plain, []byte(associatedData))
}

// Open is the inverse of Seal.
func (b Box) Open(sealed []byte, associatedData string) ([]byte, error) {
	return b.aead.Open(nil, nil, sealed, []byte(associatedData))
}
