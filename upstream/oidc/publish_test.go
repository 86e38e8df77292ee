package oidc

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
)

const withEncryptionKey = "client_id: portvakt, client_secret: secret, encryption_key: enc.pem"

// Keycloak encrypts only to a key that names the algorithm, and other providers to no key that names another.
func TestTheEncryptionKeyNamesAnAlgorithmOnlyIfOneIsSet(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.keyFile("enc.pem")
	for setting, want := range map[string]string{"": "", ", encryption_alg: ECDH-ES+A256KW": "ECDH-ES+A256KW"} {
		document := assert.Must(p.method(withEncryptionKey+setting, "").Publisher.Publish(t.Context(), keysPath))
		var set jose.JSONWebKeySet
		assert.Check(t, json.Unmarshal(document.Body, &set))
		assert.Same(t, "the key's use and alg", []string{set.Keys[0].Use, set.Keys[0].Algorithm}, []string{"enc", want})
	}
}

func TestTheEncryptionAlgorithmMustFitTheKey(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.keyFile("enc.pem")
	for settings, want := range map[string]string{
		withEncryptionKey + ", encryption_alg: RSA-OAEP":                       "does not fit",
		withEncryptionKey + ", encryption_alg: RSA1_5":                         "RSA-OAEP-256",
		"client_id: portvakt, client_secret: secret, encryption_alg: RSA-OAEP": "without encryption_key",
	} {
		if _, _, err := p.read(settings, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want an error with %q, got %v", settings, want, err)
		}
	}
}
