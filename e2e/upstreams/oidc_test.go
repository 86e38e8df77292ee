package upstreams

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The secret has characters that HTTP Basic must encode.
const brokerSecret = "a+secret/with:odd%characters"

// prepareBroker sets up the manual's first example.
func prepareBroker(t *testing.T) (*world, object) {
	w := prepare(t)
	replace := strings.NewReplacer("https://broker.example.com", "ISSUER", "${BROKER_SECRET}", `"`+brokerSecret+`"`)
	w.configure(replace.Replace(example(t, "services/oidc.md", "upstreams")), example(t, "services/oidc.md", "methods"), "broker-bankid")
	return w, w.client("broker", object{"client_id": "portvakt", "client_secret": brokerSecret})
}

func TestTheManualsExample(t *testing.T) {
	w, client := prepareBroker(t)
	// The provider is down while Portvakt starts.
	w.Start()
	app := w.App(t, harness.ClientID)
	harness.NewBrowser(t).Get(app.Request("acr_values", "method:broker-bankid").URL()).Expect("failure/unavailable")
	output, err := w.Command("check").Output()
	if err == nil || !strings.Contains(string(output), "register "+w.Issuer+"/upstream/broker/callback") {
		t.Errorf("want op check to fail, and still print the address to register:\n%s", output)
	}

	w.startProvider(client)
	w.Op("check")
	claims := app.Login(t, "broker-bankid", "", "scope", "openid profile nin").Claims
	assert.Same(t, "the claims", []any{claims["sub"], claims["amr"], claims["acr"], claims["nin"], claims["name"]},
		[]any{app.Login(t, "bankid-direct", "default").Claims["sub"], []any{"bankid"}, ourLoa + "3", number, "Test Person Ett"})

	for reason, fields := range map[string][]string{
		"level_too_low": {"acr", loa + "2"},
		"error":         {"person", "no-number"},
	} {
		_, page := w.begin(harness.NewBrowser(t), "broker-bankid")
		page.Click("#approve", fields...).Expect("failure/" + reason)
	}
	request, page := w.begin(harness.NewBrowser(t), "broker-bankid")
	assert.Same(t, "the error after Cancel", request.AuthResponse(t, page.Click("#approve", "cancel", "yes")).Get("error"), "access_denied")
	if log := w.Log(); strings.Contains(log, number) || strings.Contains(log, "Person Ett") {
		t.Errorf("the log has personal data:\n%s", log)
	}
}

// approveUntilReturn logs in at the provider, and returns the address that the browser is then sent to, without going there.
func (w *world) approveUntilReturn(browser *harness.Browser, page *harness.Page) string {
	target, form := page.Form("#approve")
	resp := assert.Must(browser.Client.PostForm(target, form))
	resp.Body.Close()
	resp = assert.Must(browser.Client.Get(assert.Must(resp.Location()).String()))
	resp.Body.Close()
	return resp.Header.Get("Location")
}

func TestOurSecurityRulesHold(t *testing.T) {
	w, client := prepareBroker(t)
	w.startProvider(client)
	w.Start()
	second := w.NewReplica()
	second.Start()

	// A return that comes four times, at two replicas.
	browser := harness.NewBrowser(t)
	request, page := w.begin(browser, "broker-bankid")
	address := w.approveUntilReturn(browser, page)
	var codes atomic.Int64
	var code atomic.Value
	var returns sync.WaitGroup
	for _, replica := range []*harness.Replica{w.Replica, second, w.Replica, second} {
		returns.Go(func() {
			resp := assert.Must(browser.Client.Get(strings.Replace(address, w.Issuer, replica.URL, 1)))
			resp.Body.Close()
			if next, err := resp.Location(); err == nil && next.Query().Has("code") {
				codes.Add(1)
				code.Store(next.Query().Get("code"))
			} else if resp.StatusCode >= http.StatusBadRequest {
				t.Errorf("a repeated return got the status %d", resp.StatusCode)
			}
		})
	}
	returns.Wait()
	assert.Same(t, "codes redeemed, and codes given", []any{w.tokenRequests(), codes.Load()}, []any{"1", int64(1)})
	request.Exchange(t, code.Load().(string))

	// The provider has a session in this browser now. It is asked for a new login all the same, as begin checks. And
	// whoever takes that wish out of the address does not get in on the session.
	w.begin(browser, "broker-bankid")
	harness.Eventually(t, "the provider's session to be refused", func() bool {
		start := w.App(t, harness.ClientID).Request("acr_values", "method:broker-bankid")
		resp := assert.Must(browser.Client.Get(start.URL()))
		resp.Body.Close()
		away := assert.Must(url.Parse(resp.Header.Get("Location")))
		query := away.Query()
		query.Del("prompt")
		query.Set("max_age", "86400")
		away.RawQuery = query.Encode()
		return browser.Get(away.String()).Kind() == "failure/error"
	})
	if !strings.Contains(w.Log(), "reused a session") {
		t.Error("the log does not name the reused session")
	}

	// Someone else follows the link to the provider. Neither browser gets a code.
	starter, victim := harness.NewBrowser(t), harness.NewBrowser(t)
	resp := assert.Must(starter.Client.Get(w.App(t, harness.ClientID).Request("acr_values", "method:broker-bankid").URL()))
	resp.Body.Close()
	victimsPage := victim.Get(resp.Header.Get("Location")).Click("#approve")
	for _, page := range []*harness.Page{victimsPage, starter.Get(victimsPage.URL.String())} {
		if page.Response.Has("code") {
			t.Errorf("a login that changed browsers gave a code: %s", page)
		}
	}
	assert.Same(t, "the newest outcome", w.AuditList("--outcome", "wrong_browser")[0].Outcome, "wrong_browser")
}

func TestEveryProtectionAndAChangeOfKeys(t *testing.T) {
	w := prepare(t)
	newRSAKey := func() crypto.Signer { return assert.Must(rsa.GenerateKey(rand.Reader, 2048)) }
	signing, encryption := newRSAKey(), newRSAKey()
	w.writeKeys("rsa.pem", signing)
	w.writeKeys("rsa-enc.pem", encryption)
	w.writeKeys("ec.pem", newECKey())
	w.writeKeys("ec-enc.pem", newECKey())
	w.configure(`
  all: {type: oidc, issuer: ISSUER, client_id: all, client_key: rsa.pem, encryption_key: rsa-enc.pem, par: true, signed_request: true, userinfo: encrypted}
  ec: {type: oidc, issuer: ISSUER, client_id: ec, client_key: ec.pem, encryption_key: ec-enc.pem, signed_request: true, userinfo: signed}
  post: {type: oidc, issuer: ISSUER, client_id: post, client_secret: secret, client_auth: client_secret_post, par: true}
  bare: {type: oidc, issuer: ISSUER, client_id: all, client_key: rsa.pem, encryption_key: rsa-enc.pem}`, `
  all: {upstream: all, nin: {claim: ssn, country: SE}}
  ec: {upstream: ec, nin: {claim: ssn, country: SE}}
  post: {upstream: post, nin: {claim: ssn, country: SE}}
  bare: {upstream: bare}`, "all", "ec", "post", "bare")
	clients := []object{
		w.client("all", object{
			"redirect_uris":              []string{w.Issuer + "/upstream/all/callback", w.Issuer + "/upstream/bare/callback"},
			"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": w.Issuer + "/upstream/all/jwks",
			"require_pushed_authorization_requests": true, "require_signed_request_object": true,
			"id_token_encrypted_response_alg": "RSA-OAEP", "id_token_encrypted_response_enc": "A128CBC-HS256",
			"userinfo_signed_response_alg": "PS256", "userinfo_encrypted_response_alg": "RSA-OAEP-256", "userinfo_encrypted_response_enc": "A256GCM",
		}),
		w.client("ec", object{
			"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": w.Issuer + "/upstream/ec/jwks", "require_signed_request_object": true,
			"id_token_encrypted_response_alg": "ECDH-ES", "userinfo_signed_response_alg": "RS256",
		}),
		w.client("post", object{"client_secret": "secret", "token_endpoint_auth_method": "client_secret_post", "require_pushed_authorization_requests": true}),
	}
	stopProvider := w.startProvider(clients...)
	w.Start()
	app := w.App(t, harness.ClientID)
	logIn := func(method string) {
		t.Helper()
		assert.Same(t, "the number through "+method, app.Login(t, method, "", "scope", "openid nin").Claims["nin"], number)
	}
	for _, method := range []string{"all", "ec", "post"} {
		logIn(method)
	}
	// This shows that the provider does enforce what the client is registered for.
	harness.NewBrowser(t).Get(app.Request("acr_values", "method:bare").URL()).Expect("failure/error")

	// The keys are replaced in the manual's steps. A restart is how this provider is made to fetch them again.
	replaceKeys := func(signing, encryption []crypto.Signer) {
		published := func() string { return harness.NewBrowser(t).Get(w.Issuer + "/upstream/all/jwks").Body }
		before := published()
		w.writeKeys("rsa-enc.pem", encryption...)
		w.writeKeys("rsa.pem", signing...)
		harness.Eventually(t, "the new keys to be published", func() bool { return published() != before })
		logIn("all")
		stopProvider()
		stopProvider = w.startProvider(clients...)
		logIn("all")
	}
	newSigning, newEncryption := newRSAKey(), newRSAKey()
	replaceKeys([]crypto.Signer{signing, newSigning}, []crypto.Signer{encryption, newEncryption})
	replaceKeys([]crypto.Signer{newSigning, signing}, []crypto.Signer{newEncryption, encryption})
	replaceKeys([]crypto.Signer{newSigning}, []crypto.Signer{newEncryption})
}

func TestTheProvidersOwnSubIsNotMixedWithOtherUserIDs(t *testing.T) {
	w, client := prepareBroker(t)
	w.startProvider(client)
	w.Clients = harness.Client(harness.ClientID, "subject: upstream", "methods: [broker-bankid, bankid-direct]")
	if output, err := w.Command("check").Output(); err == nil || !strings.Contains(string(output), "two people could get the same sub") {
		t.Errorf("want the client to be refused:\n%s", output)
	}
	w.Clients = harness.Client(harness.ClientID, "subject: upstream", "methods: [broker-bankid]")
	w.Start()
	assert.Same(t, "sub", w.App(t, harness.ClientID).Login(t, "broker-bankid", "").Claims["sub"], "default")
}

func TestItCanHaveAFallbackAndBeOne(t *testing.T) {
	w, client := prepareBroker(t)
	const likeBankID = "upstream: broker, amr: bankid, level: loa3, nin: {claim: ssn, country: SE}"
	w.Methods += "  first: {" + likeBankID + ", fallback: bankid-direct}\n  second: {upstream: bankid, fallback: broker-bankid}\n"
	w.Clients = harness.Client(harness.ClientID, "methods: [first, second]")
	w.Start()
	app := w.App(t, harness.ClientID)
	throughBankID := app.Login(t, "first", "default").Claims

	w.startProvider(client)
	assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: control.Unavailable}))
	throughProvider := app.Login(t, "second", "default").Claims
	assert.Same(t, "codes redeemed at the provider", w.tokenRequests(), "1")
	assert.Same(t, "sub and acr", []any{throughProvider["sub"], throughProvider["acr"]}, []any{throughBankID["sub"], ourLoa + "3"})

	// Without the number, the fallback would give another sub.
	w.Methods = strings.Replace(w.Methods, ", nin: {claim: ssn, country: SE}, fallback", ", fallback", 1)
	if output, err := w.Command("check").Output(); err == nil || !strings.Contains(string(output), "subs differ") {
		t.Errorf("want the fallback to be refused:\n%s", output)
	}
}
