package clients

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// A logoutEndpoint is the backchannel_logout_uri of any number of applications.
type logoutEndpoint struct {
	*httptest.Server
	mu     sync.Mutex
	status int
	tokens []string
}

func newLogoutEndpoint(t *testing.T) *logoutEndpoint {
	e := &logoutEndpoint{status: http.StatusOK}
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.tokens = append(e.tokens, r.PostFormValue("logout_token"))
		w.WriteHeader(e.status)
	}))
	t.Cleanup(e.Close)
	return e
}

func (e *logoutEndpoint) setting() string { return "backchannel_logout_uri: " + e.URL + "/logout" }

func (e *logoutEndpoint) answer(status int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.status = status
}

// take waits for n logout tokens, and forgets them.
func (e *logoutEndpoint) take(t *testing.T, n int) (tokens []string) {
	t.Helper()
	harness.Eventually(t, "logout tokens", func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		if len(e.tokens) >= n {
			tokens, e.tokens = e.tokens, nil
		}
		return tokens != nil
	})
	assert.Same(t, "logout tokens", len(tokens), n)
	return tokens
}

// wantLogouts checks that exactly the sessions of these ID tokens are logged out, by tokens that go-oidc accepts.
func (e *logoutEndpoint) wantLogouts(t *testing.T, w *harness.World, sessions ...*harness.Tokens) []string {
	t.Helper()
	var got, want []string
	tokens := e.take(t, len(sessions))
	for _, text := range tokens {
		signed := assert.Must(jose.ParseSignedCompact(text, []jose.SignatureAlgorithm{jose.RS256}))
		assert.Same(t, "typ", signed.Signatures[0].Header.ExtraHeaders["typ"], any("logout+jwt"))
		client := fromJSON(t, string(signed.UnsafePayloadWithoutVerification()))["aud"].([]any)[0].(string)
		token := assert.Must(w.App(t, client).Verifier.VerifyLogout(t.Context(), text))
		got = append(got, toJSON([]string{client, token.Subject, token.SessionID}))
	}
	for _, session := range sessions {
		want = append(want, toJSON([]any{session.Claims["aud"], session.Claims["sub"], session.Claims["sid"]}))
	}
	assert.Same(t, "the logouts", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
	return tokens
}

func TestBackchannelLogout(t *testing.T) {
	e := newLogoutEndpoint(t)
	w := start(t,
		harness.Client("a", "name: The library", inGroup, withSession, oneMethod, e.setting(), "subject: pairwise", "sector: a"),
		harness.Client("b", "name: <The school>", inGroup, withSession, oneMethod, e.setting(), "subject: pairwise", "sector: b"),
		harness.Client("unvisited", inGroup, withSession, oneMethod, e.setting()),
		harness.Client("untold", "name: Parking", inGroup, withSession, oneMethod),
		harness.Client("alone", oneMethod, e.setting(), "grant_types: [authorization_code, refresh_token]"))
	a, b, alone := w.App(t, "a"), w.App(t, "b"), w.App(t, "alone")
	wantMembers(t, discovery(t, a), object{"backchannel_logout_supported": true, "backchannel_logout_session_supported": true})
	db := harness.OpenSQL(t, w.Database)
	awaitNoRows := func(t *testing.T) {
		harness.Eventually(t, "every row to be gone", func() bool { return db.QueryRow("SELECT 1 FROM session_clients").Scan(new(int)) != nil })
	}

	for name, end := range map[string]func(v visitor, atA *harness.Tokens){
		"logout": func(v visitor, atA *harness.Tokens) {
			page := v.Get(w.Issuer + "/logout?id_token_hint=" + atA.IDToken).Expect("notice/logged_out")
			assert.Same(t, "the applications that were left, and those not told",
				[]string{page.Find("#logged-out-of li").Text(), page.Find("#not-told li").Text()}, []string{"<The school>The library", "Parking"})
		},
		"revoke": func(visitor, *harness.Tokens) { w.Op("tokens", "revoke", "--client", "a") },
		"erase":  func(visitor, *harness.Tokens) { w.Op("audit", "erase", "--person", number) },
	} {
		t.Run(name+" reaches every application that was entered", func(t *testing.T) {
			v := newVisitor(t, w)
			atA, atB := v.logIn(a, "default"), v.enter(b)
			v.enter(w.App(t, "untold"))
			if atA.Claims["sid"] == nil || atA.Claims["sid"] == atB.Claims["sid"] {
				t.Errorf("the sids are %v and %v", atA.Claims["sid"], atB.Claims["sid"])
			}
			// A second login by the same person keeps the session's clients, and their sids.
			wantMembers(t, v.logIn(a, "default", "prompt", "login").Claims, object{"sid": atA.Claims["sid"]})
			end(v, atA)
			tokens := e.wantLogouts(t, w, atA, atB)
			awaitNoRows(t)
			wantStatus(t, a.Post(t, "/tokeninfo", form("id_token", tokens[0])), http.StatusBadRequest)
		})
	}
	t.Run("another person's login logs the first one out", func(t *testing.T) {
		v := newVisitor(t, w)
		first, withoutSSO := v.logIn(a, "default"), v.logIn(alone, "default")
		second := v.logIn(b, "accents", "prompt", "login")
		e.wantLogouts(t, w, first, withoutSSO)
		again := v.enter(a)
		v.Get(w.Issuer + "/logout").Click("#logout")
		e.wantLogouts(t, w, second, again)
	})
	t.Run("a session whose cookie the browser never got is ended too", func(t *testing.T) {
		// This is what two tabs that finish at once lead to, and a reply that is lost.
		v := newVisitor(t, w)
		first, second := a.Request(), b.Request()
		pages := []*harness.Page{v.Get(first.URL()), v.Get(second.URL())}
		tab := withCookiesOf(v)
		atA := first.Finish(t, tab.Post(pages[0].Click("#approve").Form("form#response")))
		atB := second.Finish(t, w.Approve(t, pages[1], "default"))
		v.Get(w.Issuer + "/logout").Click("#logout")
		e.wantLogouts(t, w, atA, atB)
		tab.wantLoginRequired(a)
	})
	t.Run("a client that is removed leaves nothing for the next one with its id", func(t *testing.T) {
		w.Op("clients", "add", "stored", "--method", "eapi-bankid", "--redirect-uri", harness.RedirectURI, "--backchannel-logout-uri", e.URL)
		v, r := newVisitor(t, w), w.App(t, "stored").Request()
		harness.Eventually(t, "the new client", func() bool { return v.Get(r.URL()).Status == http.StatusOK })
		r.Code(t, w.Approve(t, v.Get(r.URL()), "default"))
		w.Op("clients", "remove", "stored")
		awaitNoRows(t)
	})
	t.Run("an application is told after the session has expired", func(t *testing.T) {
		v := newVisitor(t, w)
		atA := v.logIn(a, "default")
		assert.Must(db.Exec("DELETE FROM tickets"))
		v.Get(w.Issuer + "/logout?id_token_hint=" + atA.IDToken).Expect("notice/logged_out")
		e.wantLogouts(t, w, atA)
	})
	t.Run("a delivery that fails is tried again, also after a restart, and in the end given up", func(t *testing.T) {
		v := newVisitor(t, w)
		atA := v.logIn(a, "default")
		e.answer(http.StatusFound)
		v.Get(w.Issuer + "/logout").Click("#logout")
		e.wantLogouts(t, w, atA)
		began := time.Now()
		e.wantLogouts(t, w, atA)
		if took := time.Since(began); took > 10*time.Second {
			t.Errorf("the first retry came after %v", took)
		}
		harness.Eventually(t, "two failures", func() bool { return w.Metric("op_logout_deliveries_total", `client="a"`, `result="failed"`) == 2 })

		w.Stop()
		assert.Must(db.Exec("UPDATE session_clients SET attempts = 18, due_at = 1"))
		w.Replica.Start()
		e.wantLogouts(t, w, atA)
		awaitNoRows(t)
		assert.Same(t, "given up", w.Metric("op_logout_deliveries_total", `result="given_up"`), 1.0)
	})
}

func TestThePersonIsTheSameWithAndWithoutTheirNumber(t *testing.T) {
	e := newLogoutEndpoint(t)
	w := start(t, harness.Client("a", "methods: [freja-orgid]", e.setting()), harness.Client("b", "methods: [freja-orgid]"))
	v := newVisitor(t, w)
	v.logIn(w.App(t, "a"), "default", "scope", "openid nin")
	v.logIn(w.App(t, "b"), "default", "scope", "openid")
	row := harness.OpenSQL(t, w.Database).QueryRow("SELECT 1 FROM session_clients WHERE due_at = 0")
	assert.Same(t, "the error of finding the first application still entered", row.Scan(new(int)), nil)
}

func TestAnApplicationThatHangsHoldsUpNoOthersLogout(t *testing.T) {
	release := make(chan struct{})
	hanging := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }))
	defer hanging.Close()
	defer close(release)
	e := newLogoutEndpoint(t)
	w := start(t, harness.Client("hangs", oneMethod, "backchannel_logout_uri: "+hanging.URL), harness.Client("b", oneMethod, e.setting()))
	for range 100 {
		w.App(t, "hangs").Login(t, "eapi-bankid", "default")
	}
	v := newVisitor(t, w)
	atB := v.logIn(w.App(t, "b"), "accents")
	w.Op("tokens", "revoke", "--client", "hangs")
	began := time.Now()
	v.Get(w.Issuer + "/logout").Click("#logout").Expect("notice/logged_out")
	e.wantLogouts(t, w, atB)
	if took := time.Since(began); took > 5*time.Second {
		t.Errorf("the logout came after %v", took)
	}
}
