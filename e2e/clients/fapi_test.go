package clients

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const withFAPIKeys = "keys: {algorithms: [RS256, PS256]}\n"

func fapiClient(id string, settings ...string) string {
	return harness.Client(id, append([]string{"profile: fapi2", oneMethod, withRefresh, "secret:", withKeys}, settings...)...)
}

func TestTheFAPIProfile(t *testing.T) {
	w := startWith(t, harness.Options{Settings: withFAPIKeys, Path: "/eid"}, fapiClient("bank"))
	bank := newProver(w, withoutSecret(t, w, "bank"))
	bank.asserts = true

	t.Run("a request is pushed, with PKCE", func(t *testing.T) {
		r := bank.app.Request()
		wantRefusal(t, r, open(t, r), "invalid_request", "must push")
		wantError(t, bank.app.Post(t, "/par", r.Params), http.StatusUnauthorized, "invalid_client", "private_key_jwt")
		for cause, params := range map[string][]string{
			"requires PKCE": {"code_challenge", "", "code_challenge_method", ""},
			"must be S256":  {"code_challenge_method", "plain"},
			"redirect_uri":  {"redirect_uri", ""},
		} {
			wantError(t, bank.post(t, "/par", bank.app.Request(params...).Params), http.StatusBadRequest, "invalid_request", cause)
		}
	})
	t.Run("an assertion is for the issuer alone, and on time", func(t *testing.T) {
		push := func(changes object) harness.Reply {
			return bank.app.Post(t, "/par", withAssertion(bank.app.Request().Params, sign(t, "PS256", assertionClaims(w, "bank", changes))))
		}
		for _, aud := range []any{w.Issuer + "/par", w.Issuer + "/token", []string{w.Issuer}, []string{w.Issuer, w.Issuer + "/par"}, nil} {
			wantError(t, push(object{"aud": aud}), http.StatusUnauthorized, "invalid_client", "issuer alone")
		}
		for _, claim := range []string{"iat", "nbf"} {
			wantStatus(t, push(object{claim: in(10 * time.Second)}), http.StatusCreated)
			wantError(t, push(object{claim: in(61 * time.Second)}), http.StatusUnauthorized, "invalid_client", "not valid yet")
		}
	})
	t.Run("all is signed with PS256 or ES256", func(t *testing.T) {
		const cause = "signed with PS256, ES256"
		for _, alg := range []string{"RS256", "PS384", "ES384"} {
			wantError(t, authenticate(t, bank.app, sign(t, alg, assertionClaims(w, "bank", nil))), http.StatusUnauthorized, "invalid_client", cause)
			signed := form("request", sign(t, alg, objectClaims(w, bank.app.Request(), nil)))
			wantError(t, bank.post(t, "/par", signed), http.StatusBadRequest, "invalid_request_object", cause)
		}
		wantStatus(t, bank.post(t, "/par", form("request", sign(t, "PS256", objectClaims(w, bank.app.Request(), nil)))), http.StatusCreated)

		grant, allowed, forbidden := bank.pushedGrant(t, ""), bank, bank
		allowed.key, allowed.alg, forbidden.key, forbidden.alg = rsaKey, "PS256", rsaKey, "RS256"
		wantError(t, forbidden.post(t, "/token", grant), http.StatusBadRequest, "invalid_dpop_proof", cause)
		tokens := wantOK(t, allowed.post(t, "/token", grant))
		verified(t, bank.app, "PS256", tokens.Text("id_token"))
		wantError(t, forbidden.userinfo(t, tokens), http.StatusUnauthorized, "invalid_dpop_proof", cause)
		wantOK(t, allowed.userinfo(t, tokens))
	})
	t.Run("tokens are bound, and refresh tokens do not rotate", func(t *testing.T) {
		grant := bank.pushedGrant(t, "")
		wantError(t, bank.postWith(t, "/token", grant, ""), http.StatusBadRequest, "invalid_request", "must send a proof")
		first := wantOK(t, bank.post(t, "/token", grant))
		wantError(t, bank.postWith(t, "/token", refreshGrant(first), ""), http.StatusBadRequest, "invalid_request", "must send a proof")
		for range 3 {
			next := bank.withNewKey()
			tokens := wantOK(t, next.post(t, "/token", refreshGrant(first)))
			assert.Same(t, "the refresh token", tokens.Text("refresh_token"), first.Text("refresh_token"))
			wantOK(t, next.userinfo(t, tokens))
		}
		wantOK(t, bank.userinfo(t, first))
		wantOK(t, bank.postWith(t, "/revoke", form("token", first.Text("refresh_token")), ""))
		wantError(t, bank.post(t, "/token", refreshGrant(first)), http.StatusBadRequest, "invalid_grant", "revoked")
	})
	t.Run("discovery stands where RFC 8414 has it too", func(t *testing.T) {
		reply := wantOK(t, send(t, bank.app, http.MethodGet, w.URL+"/.well-known/oauth-authorization-server/eid", nil))
		assert.Same(t, "the document", reply.JSON, discovery(t, bank.app))
		assert.Same(t, "HSTS over http", reply.Header.Get("Strict-Transport-Security"), "")
	})
	t.Run("op check warns of what falls short", func(t *testing.T) {
		w.Op("clients", "add", "stored", "--profile", "fapi2", "--jwks-uri", "http://127.0.0.1:9/jwks",
			"--method", "bankid", "--redirect-uri", "https://app.example.se/callback")
		report := strings.Join(strings.Fields(w.Op("check")), " ")
		for client, causes := range map[string][]string{
			"bank":   {"requires TLS, and the issuer is http", "allows an http redirect URI only"},
			"stored": {"requires TLS, and the issuer is http", "requires TLS, and jwks_uri is http"},
		} {
			for _, cause := range causes {
				if !strings.Contains(report, "warning client "+client+" FAPI 2.0 (profile: fapi2) "+cause) {
					t.Errorf("%s: no warning that it %s in: %s", client, cause, report)
				}
			}
		}
		assert.Same(t, "warnings of the profile", strings.Count(report, "FAPI 2.0"), 4)
	})
}

// writeCertificate puts a certificate for loopback and its key in one file, and returns what trusts it.
func writeCertificate(t *testing.T, path string) *x509.CertPool {
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().AddDate(1, 0, 0)}
	der := assert.Must(x509.CreateCertificate(rand.Reader, template, template, rsaKey.Public().Key, rsaKey.Key))
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: assert.Must(x509.MarshalPKCS8PrivateKey(rsaKey.Key))})
	assert.Check(t, os.WriteFile(path, append(key, cert...), 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(cert)
	return roots
}

func TestTLSIsStrictOnlyWithAFAPIClient(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{})
	roots := writeCertificate(t, filepath.Join(w.Dir, "tls.pem"))
	w.Issuer, w.Settings = strings.Replace(w.URL, "http", "https", 1), withFAPIKeys+"tls: {cert: tls.pem, key: tls.pem}"
	w.Start()
	get := func(version uint16, suites ...uint16) *http.Response {
		transport := &http.Transport{ForceAttemptHTTP2: suites == nil, TLSClientConfig: &tls.Config{RootCAs: roots, MaxVersion: version, CipherSuites: suites}}
		defer transport.CloseIdleConnections()
		resp, err := (&http.Client{Transport: transport, Timeout: harness.Timeout}).Get(w.Issuer + "/authorize")
		if err != nil {
			return nil
		}
		resp.Body.Close()
		return resp
	}
	allowed := map[uint16]bool{
		tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256:       true,
		tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384:       true,
		tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256: false,
		tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA:          false,
		tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA:          false,
	}
	want := func(strict bool, hsts string) {
		t.Helper()
		harness.Eventually(t, "HTTP/2 with the HSTS "+hsts, func() bool {
			resp := get(tls.VersionTLS13)
			return resp != nil && resp.ProtoMajor == 2 && resp.Header.Get("Strict-Transport-Security") == hsts
		})
		for suite, recommended := range allowed {
			assert.Same(t, tls.CipherSuiteName(suite), get(tls.VersionTLS12, suite) != nil, recommended || !strict)
		}
	}
	want(false, "")
	w.Op("clients", "add", "bank", "--profile", "fapi2", "--jwks", publicKeys(p256Key), "--method", "bankid", "--redirect-uri", "https://app.example.se/callback")
	want(true, "max-age=31536000")
	if report := w.Op("check"); strings.Contains(report, "FAPI") {
		t.Errorf("nothing falls short, but op check says: %s", report)
	}
	w.Op("clients", "remove", "bank")
	want(false, "")
}

func TestDPoPAndFAPIWithOpenIDClient(t *testing.T) {
	node := nodeWith(t, "openid-client", "openid-client")
	a := prepareApp(t)
	callback := "redirect_uris: [" + a.url + "/callback]"
	a.Settings = withFAPIKeys
	a.Clients = harness.Client("spa", oneMethod, withRefresh, callback, "secret:") +
		fapiClient("bank", callback, "methods: [eapi-bankid, bankid-phone]", "grant_types: [authorization_code, refresh_token, ciba]")
	private := filepath.Join(a.Dir, "private.json")
	assert.Check(t, os.WriteFile(private, []byte(toJSON(p256Key)), 0o600))
	a.run(exec.Command(node, "openid-client/dpop.js"), "APP_KEY="+private)

	person := object{"nin": otherNumber}
	for id, rotates := range map[string]bool{"spa": true, "bank": false} {
		first := wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/login?client="+id), "accents"), "claims", person)
		second := wantPerson(t, a.browser.Get(a.url+"/refresh"), "claims", person)
		for _, shown := range []object{first, second} {
			wantMembers(t, shown, object{"token_type": "dpop", "withAnotherKey": object{"scheme": "dpop", "error": "invalid_token"}})
		}
		assert.Same(t, id+" rotates", first["refresh_token"] != second["refresh_token"], rotates)
	}
	a.approveAs("default")
	caller := wantPerson(t, a.browser.Get(a.url+"/call?number="+number), "claims", object{"nin": number})
	wantMembers(t, caller, object{"token_type": "dpop"})
}
