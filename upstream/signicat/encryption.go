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

// A replyKey opens a session's encrypted replies. It is a private RSA key in PKCS #1, or nil where replies are plain.
//
// Each replica makes one, and each login keeps a copy in its sealed State.
// So any replica can finish the login, and an operator has no key to manage.
type replyKey []byte

// A recipient is both halves of a replica's key.
type recipient struct {
	public  *jose.JSONWebKey
	private replyKey
}

func newRecipient() (recipient, error) {
	key, err := rsa.GenerateKey(rand.Reader, replyKeyBits)
	if err != nil {
		return recipient{}, fmt.Errorf("making a key for encrypted replies: %w", err)
	}
	public := &jose.JSONWebKey{Key: &key.PublicKey, Use: "enc", Algorithm: string(jose.RSA_OAEP)}
	return recipient{public: public, private: x509.MarshalPKCS1PrivateKey(key)}, nil
}

// open returns a body that is not encrypted as it is: a refusal can come from before the key was read.
func (k replyKey) open(body []byte) (plain []byte, wasEncrypted bool, err error) {
	if k == nil {
		return body, false, nil
	}
	sealed, ok := parseEncrypted(body)
	if !ok {
		return body, false, nil
	}
	key, err := x509.ParsePKCS1PrivateKey(k)
	if err == nil {
		plain, err = sealed.Decrypt(key)
	}
	if err != nil {
		return nil, true, errors.New("the reply cannot be decrypted with this login's key")
	}
	return plain, true, nil
}

// parseEncrypted takes every standard content cipher, since Signicat does not say which it uses.
func parseEncrypted(body []byte) (*jose.JSONWebEncryption, bool) {
	sealed, err := jose.ParseEncryptedCompact(string(bytes.TrimSpace(body)), []jose.KeyAlgorithm{jose.RSA_OAEP, jose.RSA_OAEP_256},
		[]jose.ContentEncryption{jose.A128CBC_HS256, jose.A192CBC_HS384, jose.A256CBC_HS512, jose.A128GCM, jose.A192GCM, jose.A256GCM})
	return sealed, err == nil
}
