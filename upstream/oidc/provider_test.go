package oidc

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

const (
	ownURL = "https://id.example.se/upstream/broker"
	// The numbers of test people.
	swede, otherSwede, norwegian, dane, finn = "199001012385", "197902069272", "10915596784", "2512489996", "070770-905D"
)

type object = map[string]any

// A provider is an OpenID Provider that answers as the test says, rightly or wrongly. Real ones are in e2e/upstreams.
type provider struct {
	*httptest.Server
	t   *testing.T
	dir string
	log bytes.Buffer

	mu  sync.Mutex
	key jose.JSONWebKey
	// These replace members of the good answers. A nil value removes one.
	metadata, claims, userinfo object
	// wrapToken and wrapUserinfo turn claims into what is sent.
	wrapToken, wrapUserinfo func(object) string
	// handlers replace whole endpoints, by path.
	handlers map[string]http.HandlerFunc
	// request is the last authorization request, and tokenRequest the last token request.
	request      url.Values
	tokenRequest *http.Request
	calls        map[string]int
}

func newKey(id string) jose.JSONWebKey {
	return jose.JSONWebKey{Key: assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: id}
}

func newProvider(t *testing.T) *provider {
	p := &provider{
		t: t, dir: t.TempDir(), key: newKey("first"), metadata: object{}, claims: object{}, userinfo: object{},
		handlers: map[string]http.HandlerFunc{}, calls: map[string]int{},
	}
	p.wrapToken = p.sign
	p.wrapUserinfo = toJSON
	p.Server = httptest.NewServer(p)
	t.Cleanup(p.Close)
	return p
}

func toJSON(value object) string { return string(assert.Must(json.Marshal(value))) }

func with(base, changes object) object {
	maps.Copy(base, changes)
	maps.DeleteFunc(base, func(_ string, value any) bool { return value == nil })
	return base
}

func signWith(key jose.JSONWebKey, typ string, claims object) string {
	options := new(jose.SignerOptions).WithType(jose.ContentType(typ))
	signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, options))
	return assert.Must(josejwt.Signed(signer).Claims(claims).Serialize())
}

func (p *provider) sign(claims object) string { return signWith(p.key, "JWT", claims) }

func encryptTo(key jose.JSONWebKey, plain string) string {
	encrypter := assert.Must(jose.NewEncrypter(jose.A256GCM, jose.Recipient{Algorithm: jose.ECDH_ES, Key: key.Public().Key}, nil))
	return assert.Must(assert.Must(encrypter.Encrypt([]byte(plain))).CompactSerialize())
}

func claimsOf(token string) (claims object) {
	signed := assert.Must(jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.ES256}))
	if err := json.Unmarshal(signed.UnsafePayloadWithoutVerification(), &claims); err != nil {
		panic(err)
	}
	return claims
}

func (p *provider) discovery() object {
	return with(object{
		"issuer": p.URL, "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token",
		"userinfo_endpoint": p.URL + "/userinfo", "jwks_uri": p.URL + "/jwks", "code_challenge_methods_supported": []string{"S256"},
	}, p.metadata)
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls[r.URL.Path]++
	if handler := p.handlers[r.URL.Path]; handler != nil {
		handler(w, r)
		return
	}
	reply := ""
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		reply = toJSON(p.discovery())
	case "/jwks":
		// A key of an unknown kind must not get in the way.
		reply = toJSON(object{"keys": []any{object{"kty": "AKP"}, p.key.Public()}})
	case "/token":
		assert.Check(p.t, r.ParseForm())
		p.tokenRequest = r
		now := time.Now().Unix()
		claims := with(object{
			"iss": p.URL, "sub": "person-1", "aud": p.request.Get("client_id"), "nonce": p.request.Get("nonce"),
			"iat": now, "exp": now + 40, "auth_time": now,
		}, p.claims)
		reply = toJSON(object{"id_token": p.wrapToken(claims), "access_token": "access"})
	case "/userinfo":
		reply = p.wrapUserinfo(with(object{"sub": "person-1"}, p.userinfo))
	default:
		w.WriteHeader(http.StatusNotFound)
	}
	w.Write([]byte(reply))
}

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		w.Write([]byte(body))
	}
}

// keyFile writes a new private key as PEM, under a name that the settings can use.
func (p *provider) keyFile(name string) jose.JSONWebKey {
	key := newKey("")
	der := assert.Must(x509.MarshalPKCS8PrivateKey(key.Key.(crypto.Signer)))
	p.write(name, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	return key
}

func (p *provider) write(name string, content []byte) {
	assert.Check(p.t, os.WriteFile(filepath.Join(p.dir, name), content, 0o600))
}

const withSecret = "client_id: us, client_secret: s3cret"

// read opens an upstream for this provider and one method, from the insides of their YAML mappings.
func (p *provider) read(upstreamSettings, methodSettings string) (upstream.Service, upstream.Method, error) {
	text := "upstream: {issuer: ISSUER, " + upstreamSettings + "}\nmethod: {" + methodSettings + "}"
	root := assert.Must(settings.Parse(filepath.Join(p.dir, "op.yaml"), strings.ReplaceAll(text, "ISSUER", p.URL), os.LookupEnv))
	env := upstream.Env{URL: ownURL, Log: slog.New(slog.NewTextHandler(&p.log, nil))}
	service := Open(root.Section("upstream"), env)
	method := service.Method(root.Section("method"))
	return service, method, root.Err()
}

func (p *provider) method(upstreamSettings, methodSettings string) upstream.Method {
	p.t.Helper()
	_, method, err := p.read(upstreamSettings, methodSettings)
	assert.Check(p.t, err)
	return method
}

// begin starts a login, and returns its state and a good return.
func (p *provider) begin(method upstream.Method, req upstream.Request) (upstream.State, upstream.Return) {
	p.t.Helper()
	req.ReturnURL, req.StatePrefix = ownURL+"/callback", "6162x"
	redirect, state, err := method.Redirector.Begin(p.t.Context(), req)
	assert.Check(p.t, err)
	p.request = assert.Must(url.Parse(redirect.URL)).Query()
	if p.request.Has("request") {
		for name, value := range claimsOf(p.request.Get("request")) {
			if text, ok := value.(string); ok {
				p.request.Set(name, text)
			}
		}
	}
	return state, upstream.Return{Segment: strings.TrimPrefix(p.request.Get("state"), req.StatePrefix), Params: url.Values{"code": {"c"}}}
}

func (p *provider) login(method upstream.Method) (*upstream.Identity, error) {
	p.t.Helper()
	state, ret := p.begin(method, upstream.Request{Wants: upstream.WantName | upstream.WantAttributes})
	return method.Redirector.Finish(p.t.Context(), state, ret)
}

func (p *provider) mustLogin(method upstream.Method) *upstream.Identity {
	p.t.Helper()
	identity, err := p.login(method)
	assert.Check(p.t, err)
	return identity
}

// wantFailure fails the test unless err has this reason, names cause, and quotes no identity number.
func wantFailure(t *testing.T, err error, reason upstream.Reason, cause string) {
	t.Helper()
	got, isFailure := upstream.ReasonOf(err)
	if !isFailure || got != reason || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), swede) {
		t.Errorf("got the error %v, want the reason %s and the cause %q", err, reason, cause)
	}
}
