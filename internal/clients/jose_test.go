package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
)

var (
	rsaKey = sync.OnceValue(func() *rsa.PrivateKey { return assert.Must(rsa.GenerateKey(rand.Reader, 2048)) })
	ecKey  = sync.OnceValue(func() *ecdsa.PrivateKey { return assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) })
)

func jwks(key any, kid, use string) string {
	return string(assert.Must(json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key, KeyID: kid, Use: use}}})))
}

func sign(key any, algorithm jose.SignatureAlgorithm, kid string) string {
	signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: jose.JSONWebKey{Key: key, KeyID: kid}}, nil))
	return assert.Must(assert.Must(signer.Sign([]byte("{}"))).CompactSerialize())
}

func newKeyring() *Keyring { return NewKeyring(slog.New(slog.DiscardHandler)) }

func TestVerify(t *testing.T) {
	secret := seal.NewSecret()
	signing, encrypting := jwks(rsaKey().Public(), "a", "sig"), jwks(rsaKey().Public(), "a", "enc")
	for name, c := range map[string]struct {
		jwks, token, requiredAlg string
		ok                       bool
	}{
		"RS256":                  {signing, sign(rsaKey(), jose.RS256, "a"), "", true},
		"no kid":                 {signing, sign(rsaKey(), jose.PS512, ""), "PS512", true},
		"ES256":                  {jwks(ecKey().Public(), "", ""), sign(ecKey(), jose.ES256, "a"), "", true},
		"registered HS256":       {"", sign([]byte(secret), jose.HS256, ""), HS256, true},
		"HS256, another secret":  {"", sign([]byte(seal.NewSecret()), jose.HS256, ""), HS256, false},
		"HS256, not registered":  {signing, sign([]byte(secret), jose.HS256, ""), "", false},
		"another algorithm":      {signing, sign(rsaKey(), jose.PS256, "a"), "RS256", false},
		"not the key's own alg":  {strings.Replace(signing, `"kid"`, `"alg":"RS256","kid"`, 1), sign(rsaKey(), jose.PS256, "a"), "", false},
		"another kid":            {signing, sign(rsaKey(), jose.RS256, "b"), "", false},
		"another key":            {signing, sign(ecKey(), jose.ES256, "a"), "", false},
		"a key meant to encrypt": {encrypting, sign(rsaKey(), jose.RS256, "a"), "", false},
		"no keys":                {"", sign(rsaKey(), jose.RS256, "a"), "", false},
		"unsigned":               {signing, seal.Text([]byte(`{"alg":"none"}`)) + ".e30.", "", false},
	} {
		payload, err := newKeyring().Verify(t.Context(), &Client{JWKS: []byte(c.jwks), PlainSecret: secret}, c.token, c.requiredAlg)
		if (err == nil) != c.ok || (string(payload) == "{}") != c.ok {
			t.Errorf("%s: got %q, %v", name, payload, err)
		}
	}
}

func TestTheClientCanDecrypt(t *testing.T) {
	c := &Client{JWKS: assert.Must(json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{
		{Key: ecKey().Public(), KeyID: "signing", Use: "sig"}, {Key: rsaKey().Public(), KeyID: "unmarked"},
		{Key: rsaKey().Public(), KeyID: "rsa", Use: "enc"}, {Key: ecKey().Public(), KeyID: "ec"},
	}}))}
	for _, alg := range EncryptionAlgorithms() {
		key := jose.JSONWebKey{Key: ecKey(), KeyID: "ec"}
		if strings.HasPrefix(alg, "RSA") {
			key = jose.JSONWebKey{Key: rsaKey(), KeyID: "rsa"}
		}
		token := assert.Must(assert.Must(newKeyring().Encrypter(t.Context(), c, alg, "A256GCM", true))("a.b.c"))
		parsed := assert.Must(jose.ParseEncryptedCompact(token, []jose.KeyAlgorithm{jose.KeyAlgorithm(alg)}, []jose.ContentEncryption{jose.A256GCM}))
		if plain, err := parsed.Decrypt(key); string(plain) != "a.b.c" || parsed.Header.KeyID != key.KeyID || parsed.Header.ExtraHeaders["cty"] != "JWT" {
			t.Errorf("%s: got %q, %+v, %v", alg, plain, parsed.Header, err)
		}
	}
	if _, err := newKeyring().Encrypter(t.Context(), &Client{JWKS: []byte(jwks(rsaKey().Public(), "", "sig"))}, "RSA-OAEP", "A256GCM", true); err == nil {
		t.Error("a signing key was used to encrypt")
	}
}

func TestJWTClaims(t *testing.T) {
	const ours = `"iss":"shop","aud":"op",`
	now := time.Unix(10000, 0)
	check := func(members string, at time.Time) (time.Time, error) {
		var claims JWTClaims
		if err := json.Unmarshal([]byte("{"+members+"}"), &claims); err != nil {
			t.Fatal(err)
		}
		return claims.Check(&Client{ID: "shop"}, []string{"op", "op/token"}, at)
	}
	for members, want := range map[string]string{
		ours + `"exp":10060`:                                "<nil>",
		ours + `"exp":9971`:                                 "<nil>",
		ours + `"exp":13630,"nbf":10030,"iat":10030`:        "<nil>",
		ours + `"iat":9000`:                                 "<nil>",
		`"iss":"shop","aud":["op","op/token"],"exp":10060`:  "<nil>",
		`"iss":"Shop","aud":"op","exp":10060`:               "its iss",
		`"iss":"shop","exp":10060`:                          "its aud",
		`"iss":"shop","aud":["op","elsewhere"],"exp":10060`: "its aud",
		ours + `"exp":9970`:                                 "it has expired",
		ours + `"exp":0`:                                    "it has expired",
		ours + `"iat":6000`:                                 "it has expired",
		ours + `"exp":10060,"nbf":10031`:                    "not valid yet",
		ours + `"exp":10060,"iat":10031`:                    "not valid yet",
		ours + `"exp":13631`:                                "more than an hour",
		ours + `"exp":10060000`:                             "more than an hour",
	} {
		rememberUntil, err := check(members, now)
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", members, err, want)
		}
		if _, later := check(members, rememberUntil.Add(-clockSkew)); err == nil && later == nil {
			t.Errorf("%s: it is forgotten while a replica with a slow clock accepts it", members)
		}
	}
}
