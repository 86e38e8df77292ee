package certfile

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/youmark/pkcs8"
)

var (
	errNeedsPassword = errors.New("holds an encrypted private key that needs a password; set its password")
	errWrongPassword = errors.New("holds an encrypted private key, and the password is wrong; set the one that it was encrypted with")
)

func undecryptable(cause any) error {
	return fmt.Errorf("holds an encrypted private key that cannot be read (%v); it is damaged, or has a legacy cipher: "+
		"convert it with: openssl pkey -in FILE -aes256 -out new.key", cause)
}

// decryptPKCS8 opens an EncryptedPrivateKeyInfo (RFC 5958).
func decryptPKCS8(der []byte, password string) (key crypto.Signer, err error) {
	if password == "" {
		return nil, errNeedsPassword
	}
	// The library panics if the ciphertext or the IV has the wrong length.
	defer func() {
		if cause := recover(); cause != nil {
			key, err = nil, undecryptable(cause)
		}
	}()
	parsed, _, err := pkcs8.ParsePrivateKey(der, []byte(password))
	if err != nil && strings.Contains(err.Error(), "incorrect password") {
		return nil, errWrongPassword
	}
	if err != nil {
		return nil, undecryptable(err)
	}
	key, ok := parsed.(crypto.Signer)
	if !ok {
		return nil, errors.New("holds a private key that cannot sign; use an RSA, ECDSA or Ed25519 key")
	}
	return key, nil
}

// dekInfo matches the last header of a legacy encrypted PEM block, and the Base64 after it.
var dekInfo = regexp.MustCompile(`(?s)DEK-Info:\s*(\S+)(.*)`)

// decryptLegacyPEM opens the body of a PEM block with the header "Proc-Type: 4,ENCRYPTED" (RFC 1423).
func decryptLegacyPEM(body, password string) (crypto.Signer, error) {
	if password == "" {
		return nil, errNeedsPassword
	}
	parts := dekInfo.FindStringSubmatch(body)
	if parts == nil {
		return nil, undecryptable("it has no DEK-Info header")
	}
	encrypted, err := decodeBase64(parts[2])
	if err != nil {
		return nil, undecryptable(err)
	}
	block := &pem.Block{Headers: map[string]string{"DEK-Info": parts[1]}, Bytes: encrypted}
	//nolint:staticcheck // The form is deprecated for its padding oracle, and nobody can query one on a local file.
	der, err := x509.DecryptPEMBlock(block, []byte(password))
	if err != nil && !errors.Is(err, x509.IncorrectPasswordError) {
		return nil, undecryptable(err)
	}
	// A wrong password sometimes gives valid padding, and then shows only in that the result is no key.
	key := parseKey(der)
	if key == nil {
		return nil, errWrongPassword
	}
	return key, nil
}
