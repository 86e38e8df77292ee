package certfile

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
)

func TestKeysAreReadAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	key := assert.Must(rsa.GenerateKey(rand.Reader, 2048))
	asPEM := func(label string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
	}
	pkcs8 := func(key any) string { return asPEM("PRIVATE KEY", assert.Must(x509.MarshalPKCS8PrivateKey(key))) }
	jwk := string(assert.Must(jose.JSONWebKey{Key: key, KeyID: "theirs"}.MarshalJSON()))
	publicJWK := string(assert.Must(jose.JSONWebKey{Key: key.Public()}.MarshalJSON()))
	_, edwards, _ := ed25519.GenerateKey(rand.Reader)
	type opener func([]string, *slog.Logger) *Keys
	read := func(open opener, content string) (*Keys, error) {
		path := filepath.Join(t.TempDir(), "key")
		assert.Check(t, os.WriteFile(path, []byte(content), 0o600))
		keys := open([]string{path}, slog.New(slog.DiscardHandler))
		return keys, keys.Err()
	}

	const thumbprintLength = 43
	for content, idLength := range map[string]int{
		pkcs8(key): thumbprintLength,
		strings.ReplaceAll(asPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)), "\n", "\r\n"): thumbprintLength,
		string(x509.MarshalPKCS1PrivateKey(key)):                                                     thumbprintLength,
		"\ufeff" + jwk + "\n":                                                                        len("theirs"),
		`{"keys": [` + publicJWK + "," + jwk + `]}`:                                                  len("theirs"),
		"[" + jwk + "]": len("theirs"),
	} {
		keys := assert.Must(read(AwaitPrivateKeys, content)).Current()
		if len(keys) != 1 || !key.Equal(keys[0].Key) || len(keys[0].KeyID) != idLength {
			t.Errorf("%.40q gives %d keys, or a wrong one", content, len(keys))
		}
	}
	for _, content := range []string{publicJWK, asPEM("PUBLIC KEY", assert.Must(x509.MarshalPKIXPublicKey(key.Public())))} {
		if keys := assert.Must(read(AwaitPublicKeys, content)).Current(); len(keys) != 1 || !key.PublicKey.Equal(keys[0].Key) {
			t.Errorf("%.40q gives %d keys, or a wrong one", content, len(keys))
		}
	}
	for want, content := range map[string]string{
		"only 1024 bits":     pkcs8(assert.Must(rsa.GenerateKey(rand.Reader, 1024))),
		"neither RSA nor EC": pkcs8(edwards),
		"no private key":     publicJWK,
		"not a well-formed":  jwk[:len(jwk)/2],
		"is empty":           "",
	} {
		if _, err := read(AwaitPrivateKeys, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
