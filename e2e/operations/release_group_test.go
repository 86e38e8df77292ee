package operations

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// A groupRelease is the part of a release's data that belongs to two clients with a shared session, back-channel logout
// and an API. Releases before the third have none.
type groupRelease struct {
	// Entered is a browser with a session, in which the person has entered the first client as Sub, with SID.
	Entered cookies `json:"entered"`
	Sub     string  `json:"sub"`
	SID     string  `json:"sid"`
	// RefreshToken is from that login, and gives access tokens for the API.
	RefreshToken string `json:"refresh_token"`
	// UndeliveredSID is that of a logout which the application has not yet accepted.
	UndeliveredSID string `json:"undelivered_sid"`
	// Approved is a login whose approval waits for its browser. Waiting is one whose order nobody has answered.
	Approved browserLogin `json:"approved"`
	Waiting  browserLogin `json:"waiting"`
}

// cookies are the provider's cookies in one browser, by name.
type cookies map[string]string

// A browserLogin stands at the address of its page.
type browserLogin struct {
	halfway
	Cookies cookies `json:"cookies"`
}

func cookiesOf(browser *harness.Browser, address *url.URL) cookies {
	all := cookies{}
	for _, cookie := range browser.Client.Jar.Cookies(address) {
		all[cookie.Name] = cookie.Value
	}
	return all
}

func (c cookies) browser(t *testing.T, client *http.Client) *harness.Browser {
	browser := browserOn(t, client)
	for name, value := range c {
		browser.Client.Jar.SetCookies(releaseURL(), []*http.Cookie{{Name: name, Value: value}})
	}
	return browser
}

func releaseURL() *url.URL { return &url.URL{Scheme: "http", Host: releaseHost} }

const releaseAPI = "https://orders.example.se"

// addGroup adds the two clients and the API to the World's settings. The clients answer every logout with status.
// The result waits until they have been sent a logout with the sid.
func addGroup(t *testing.T, w *harness.World, status int) (awaitLogout func(sid string)) {
	var received sync.Map
	endpoint := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		received.Store(r.PostFormValue("logout_token"), true)
		rw.WriteHeader(status)
	}))
	t.Cleanup(endpoint.Close)
	w.Settings += "\napis: [{id: " + releaseAPI + ", scopes: [orders.read]}]"
	w.Clients = harness.Client(harness.ClientID)
	for _, id := range []string{"first", "second"} {
		w.Clients += harness.Client(id,
			"session_group: town", "session_lifetime: 8h", "backchannel_logout_uri: "+endpoint.URL, "subject: pairwise", "sector: "+id,
			"apis: ["+releaseAPI+"]", "scopes: [nin, orders.read]", "grant_types: [authorization_code, refresh_token]")
	}
	return func(sid string) {
		t.Helper()
		harness.Eventually(t, "the logout of "+sid, func() bool {
			for token := range received.Range {
				if claimsOf(t, token.(string))["sid"] == sid {
					return true
				}
			}
			return false
		})
	}
}

func claimsOf(t *testing.T, token string) (claims map[string]any) {
	assert.Check(t, json.Unmarshal(parseToken(t, token).UnsafePayloadWithoutVerification(), &claims))
	return claims
}

// writeGroupRelease makes the data. The clients must refuse their logouts, so that one stays stored.
func writeGroupRelease(t *testing.T, w *harness.World, client *http.Client, awaitLogout func(string)) *groupRelease {
	app := w.AppWith(t, "first", client)
	browser := browserOn(t, client)
	entered := loginWith(t, w, app, browser, "freja", "scope", "openid orders.read")
	g := &groupRelease{
		Entered: cookiesOf(browser, releaseURL()), RefreshToken: entered.RefreshToken,
		Sub: entered.Claims["sub"].(string), SID: entered.Claims["sid"].(string),
	}

	browser = browserOn(t, client)
	left := loginWith(t, w, app, browser, "eapi-bankid", "scope", "openid")
	browser.Get(w.Issuer + "/logout?id_token_hint=" + left.IDToken).Expect("notice/logged_out")
	g.UndeliveredSID = left.Claims["sid"].(string)
	awaitLogout(g.UndeliveredSID)

	order := func() (browserLogin, control.Action) {
		browser, request := browserOn(t, client), app.Request("acr_values", "method:bankid", "scope", "openid")
		page := browser.Get(request.URL())
		at := halfway{page.URL.String(), request.Params.Get("state"), request.Params.Get("nonce"), request.Verifier}
		return browserLogin{at, cookiesOf(browser, page.URL)}, w.OrderOf(t, page)
	}
	var action control.Action
	g.Approved, action = order()
	action.Do, action.Person = control.Approve, "default"
	assert.Must(w.Sim.Control.Act(context.Background(), action))
	db := harness.OpenSQL(t, w.Database)
	harness.Eventually(t, "the approval to be stored", func() bool {
		return db.QueryRow("SELECT 1 FROM logins WHERE stage = 'waiting'").Scan(new(int)) != nil
	})
	g.Waiting, _ = order()
	return g
}

func (g *groupRelease) check(t *testing.T, w *harness.World, client *http.Client, awaitLogout func(string)) {
	first, second := w.AppWith(t, "first", client), w.AppWith(t, "second", client)
	page := g.Approved.Cookies.browser(t, client).Get(g.Approved.At)
	assert.Same(t, "the sub of the stored approval", g.Approved.request(first).Finish(t, page).Claims["sub"], any(g.Sub))

	// The simulator is a new one and knows no such order. A replica must adopt the order to find that out.
	page = g.Waiting.Cookies.browser(t, client).Get(g.Waiting.At).Await()
	page = w.Approve(t, page.Click("#retry"), "default")
	assert.Same(t, "the sub of the waiting login", g.Waiting.request(first).Finish(t, page).Claims["sub"], any(g.Sub))

	access := claimsOf(t, refresh(t, first, g.RefreshToken).Text("access_token"))
	assert.Same(t, "the refreshed token's sub, aud and scope",
		[]any{access["sub"], access["aud"], access["scope"]}, []any{g.Sub, releaseAPI, "orders.read"})

	browser, silent := g.Entered.browser(t, client), second.Request("prompt", "none", "scope", "openid nin")
	entered := silent.Finish(t, browser.Get(silent.URL()))
	assert.Same(t, "the number at the second client", entered.Claims["nin"], any(defaultNumber))
	browser.Get(w.Issuer + "/logout?id_token_hint=" + entered.IDToken).Expect("notice/logged_out")
	awaitLogout(g.SID)
	awaitLogout(g.UndeliveredSID)
}
