package signicat

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/go-jose/go-jose/v4"
)

const replyKeyBits = 2048

// A replyKey decrypts a session's replies. It is a private RSA key in PKCS #1, or nil if the replies are not
// encrypted.
//
// Each replica generates one, and each login keeps a copy in its State, which is stored encrypted. So any replica
// can finish the login, and an operator has no key to manage.
type replyKey []byte

// A keyPair is a replica's key for encrypted replies. The public half is sent to Signicat with each session.
type keyPair struct {
	public  *jose.JSONWebKey
	private replyKey
}

func newKeyPair() (keyPair, error) {
	key, err := rsa.GenerateKey(rand.Reader, replyKeyBits)
	if err != nil {
		return keyPair{}, fmt.Errorf("making a key for encrypted replies: %w", err)
	}
	public := &jose.JSONWebKey{Key: &key.PublicKey, Use: "enc", Algorithm: string(jose.RSA_OAEP)}
	return keyPair{public: public, private: x509.MarshalPKCS1PrivateKey(key)}, nil
}

// decrypt returns the plaintext of a reply. A body that is not a JWE is returned unchanged,
// because Signicat can refuse a request before it has read the key in it.
func (k replyKey) decrypt(body []byte) (plain []byte, wasEncrypted bool, err error) {
	if k == nil {
		return body, false, nil
	}
	jwe, ok := parseEncrypted(body)
	if !ok {
		return body, false, nil
	}
	key, err := x509.ParsePKCS1PrivateKey(k)
	if err == nil {
		plain, err = jwe.Decrypt(key)
	}
	if err != nil {
		return nil, true, errors.New("the reply cannot be decrypted with this login's key")
	}
	return plain, true, nil
}

// parseEncrypted parses a compact JWE. It accepts every standard content cipher, since Signicat does not say which it uses.
func parseEncrypted(body []byte) (*jose.JSONWebEncryption, bool) {
	keyAlgorithms := []jose.KeyAlgorithm{jose.RSA_OAEP, jose.RSA_OAEP_256}
	ciphers := []jose.ContentEncryption{
		jose.A128CBC_HS256, jose.A192CBC_HS384, jose.A256CBC_HS512, jose.A128GCM, jose.A192GCM, jose.A256GCM,
	}
	jwe, err := jose.ParseEncryptedCompact(string(bytes.TrimSpace(body)), keyAlgorithms, ciphers)
	return jwe, err == nil
}
