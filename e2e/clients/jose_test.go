package clients

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// The private keys of the test clients. Nobody has registered strangersKey, which has the kid of p256Key.
var (
	rsaKey       = newKey("rsa", "sig", nil)
	p256Key      = newKey("p256", "sig", elliptic.P256())
	p384Key      = newKey("p384", "sig", elliptic.P384())
	p521Key      = newKey("p521", "sig", elliptic.P521())
	rsaEncKey    = newKey("rsa-enc", "enc", nil)
	ecEncKey     = newKey("ec-enc", "enc", elliptic.P256())
	strangersKey = newKey("p256", "sig", elliptic.P256())

	// withKeys is the setting that registers them.
	withKeys = "jwks: " + publicKeys(rsaKey, p256Key, p384Key, p521Key, rsaEncKey, ecEncKey)
)

// newKey makes an RSA key if curve is nil.
func newKey(id, use string, curve elliptic.Curve) jose.JSONWebKey {
	var private crypto.Signer
	var err error
	if curve == nil {
		private, err = rsa.GenerateKey(rand.Reader, 2048)
	} else {
		private, err = ecdsa.GenerateKey(curve, rand.Reader)
	}
	if err != nil {
		panic(err)
	}
	return jose.JSONWebKey{Key: private, KeyID: id, Use: use}
}

func publicKeys(keys ...jose.JSONWebKey) string {
	var set jose.JSONWebKeySet
	for _, key := range keys {
		set.Keys = append(set.Keys, key.Public())
	}
	return toJSON(set)
}

// keyFor returns the registered key that signs with alg.
func keyFor(alg string) any {
	if key, ok := map[string]any{"ES256": p256Key, "ES384": p384Key, "ES512": p521Key, "HS256": []byte(harness.Secret)}[alg]; ok {
		return key
	}
	return rsaKey
}

func sign(t *testing.T, alg string, claims object) string {
	t.Helper()
	if alg == "none" {
		encode := base64.RawURLEncoding.EncodeToString
		return encode([]byte(`{"alg":"none"}`)) + "." + encode([]byte(toJSON(claims))) + "."
	}
	return signWith(t, alg, keyFor(alg), claims)
}

func signWith(t *testing.T, alg string, key any, claims object) string {
	t.Helper()
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(alg), Key: key}, nil)
	assert.Check(t, err)
	signed, err := signer.Sign([]byte(toJSON(claims)))
	assert.Check(t, err)
	token, err := signed.CompactSerialize()
	assert.Check(t, err)
	return token
}

func encrypt(t *testing.T, to jose.JSONWebKey, alg, enc, plain string) string {
	t.Helper()
	encrypter, err := jose.NewEncrypter(jose.ContentEncryption(enc), jose.Recipient{Algorithm: jose.KeyAlgorithm(alg), Key: to.Key, KeyID: to.KeyID}, nil)
	assert.Check(t, err)
	encrypted, err := encrypter.Encrypt([]byte(plain))
	assert.Check(t, err)
	token, err := encrypted.CompactSerialize()
	assert.Check(t, err)
	return token
}

// decrypt opens a JWE that must have this alg and enc, and returns its cty too.
func decrypt(t *testing.T, key jose.JSONWebKey, alg, enc, token string) (plain string, cty any) {
	t.Helper()
	encrypted, err := jose.ParseEncryptedCompact(token, []jose.KeyAlgorithm{jose.KeyAlgorithm(alg)}, []jose.ContentEncryption{jose.ContentEncryption(enc)})
	assert.Check(t, err)
	if encrypted.Header.KeyID != key.KeyID {
		t.Errorf("the JWE has the kid %q, want %q", encrypted.Header.KeyID, key.KeyID)
	}
	payload, err := encrypted.Decrypt(key)
	assert.Check(t, err)
	return string(payload), encrypted.Header.ExtraHeaders[jose.HeaderContentType]
}

func providerKeys(t *testing.T, app *harness.App) (set jose.JSONWebKeySet) {
	t.Helper()
	for _, member := range wantOK(t, send(t, app, http.MethodGet, discovery(t, app)["jwks_uri"].(string), nil)).JSON["keys"].([]any) {
		var key jose.JSONWebKey
		assert.Check(t, key.UnmarshalJSON([]byte(toJSON(member))))
		set.Keys = append(set.Keys, key)
	}
	return set
}

// providerEncKey returns the first key for encryption, as most clients would.
func providerEncKey(t *testing.T, app *harness.App) jose.JSONWebKey {
	t.Helper()
	for _, key := range providerKeys(t, app).Keys {
		if key.Use == "enc" {
			return key
		}
	}
	t.Fatal("the JWKS has no key for encryption")
	return jose.JSONWebKey{}
}

// verified returns the claims of a JWT that the provider signed with alg, under a kid that it publishes.
func verified(t *testing.T, app *harness.App, alg, token string) object {
	t.Helper()
	signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.SignatureAlgorithm(alg)})
	assert.Check(t, err)
	payload, err := signed.Verify(providerKeys(t, app))
	assert.Check(t, err)
	return fromJSON(t, string(payload))
}

// idClaims verifies the ID token in a token response with go-oidc.
func idClaims(t *testing.T, app *harness.App, reply harness.Reply) (claims object) {
	t.Helper()
	token, err := app.Verifier.Verify(oidc.ClientContext(t.Context(), app.HTTP), wantOK(t, reply).Text("id_token"))
	assert.Check(t, err)
	assert.Check(t, token.Claims(&claims))
	return claims
}

func in(d time.Duration) int64 { return time.Now().Add(d).Unix() }

// changed applies changes to claims. nil removes a claim.
func changed(claims, changes object) object {
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

func jwtClaims(w *harness.World, id string) object {
	return object{"iss": id, "aud": w.Issuer, "iat": in(0), "exp": in(10 * time.Minute), "jti": rand.Text()}
}

func assertionClaims(w *harness.World, id string, changes object) object {
	return changed(changed(jwtClaims(w, id), object{"sub": id}), changes)
}

func withAssertion(values url.Values, assertion string) url.Values {
	values = maps.Clone(values)
	values.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
	values.Set("client_assertion", assertion)
	return values
}

// objectClaims holds all of a request, as the claims of a request object.
func objectClaims(w *harness.World, r *harness.Request, changes object) object {
	claims := jwtClaims(w, r.Params.Get("client_id"))
	for name := range r.Params {
		claims[name] = r.Params.Get(name)
	}
	return changed(claims, changes)
}

// openWith sends a new browser to the request's client_id and one more parameter, and nothing else.
func openWith(t *testing.T, w *harness.World, r *harness.Request, name, value string) *harness.Page {
	t.Helper()
	return harness.NewBrowser(t).Get(w.Issuer + "/authorize?" + form("client_id", r.Params.Get("client_id"), name, value).Encode())
}
