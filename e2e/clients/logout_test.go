package clients

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestLogoutLogsOutWhateverIsWrongWithTheRequest(t *testing.T) {
	w := start(t,
		harness.Client("shop", oneMethod, withSession, "post_logout_redirect_uris: ["+loggedOut+"]", "userinfo_signed_response_alg: RS256"),
		harness.Client("other", oneMethod))
	shop := w.App(t, "shop")
	outlived := shop.Login(t, "eapi-bankid", "default").IDToken
	retired := w.KeyIDs()["RS256 active"][0]
	w.Op("keys", "revoke", retired)
	harness.Eventually(t, "the key to leave the JWKS", func() bool {
		keys, _ := w.PublishedKeys(t)
		return len(keys.Key(retired)) == 0
	})
	tokens := shop.Login(t, "eapi-bankid", "default")
	const back, home = "post_logout_redirect_uri", "http://127.0.0.1:9/"

	for _, c := range []struct {
		cause, link string
		query       url.Values
	}{
		{"come with client_id", loggedOut, form(back, loggedOut)},
		{"come with client_id", home, form(back, "https://evil.example.se/")},
		{"is not among", home, form("id_token_hint", tokens.IDToken, back, loggedOut+"/")},
		{"older than the last rotation", loggedOut, form("id_token_hint", outlived, back, loggedOut)},
		{"no published key", loggedOut, form("id_token_hint", sign(t, "RS256", tokens.Claims), back, loggedOut)},
		{"another client", home, form("id_token_hint", tokens.IDToken, "client_id", "other")},
		{"not an ID token", home, form("id_token_hint", shop.Userinfo(t, tokens.AccessToken).Body)},
		{"client is unknown", home, form("client_id", "nobody")},
		{"more than once", home, url.Values{"client_id": {"shop"}, "state": {"a", "b"}, back: {loggedOut + "x"}}},
	} {
		t.Run(c.cause, func(t *testing.T) {
			v := newVisitor(t, w)
			first := v.logIn(shop, "default")
			twin := withCookiesOf(v)
			page := v.Get(w.Issuer + "/logout?" + c.query.Encode()).Expect("logout")
			if page.Status != http.StatusOK || !strings.Contains(page.Find("#detail").Text(), c.cause) || !page.Has("#home") {
				t.Errorf("got %s", page)
			}
			v.wantReuse(shop, first)
			assert.Same(t, "the way back", page.Click("#logout").Expect("notice/logged_out").Find("#home").AttrOr("href", ""), c.link)
			twin.wantLoginRequired(shop)
		})
	}
	t.Run("client_id proves the address beside a hint that has outlived its key", func(t *testing.T) {
		page := newVisitor(t, w).Get(w.Issuer + "/logout?" + form("client_id", "shop", "id_token_hint", outlived, back, loggedOut).Encode())
		assert.Same(t, "where it ends", page.Click("#logout").URL.String(), loggedOut)
	})
	t.Run("such a hint still names whom a login is for", func(t *testing.T) {
		r := shop.Request("id_token_hint", outlived)
		r.Finish(t, w.Approve(t, w.Approve(t, open(t, r), "accents").Expect("failure/wrong_person").Click("#retry"), "default"))
	})
	for _, id := range []string{"shop", "other"} {
		t.Run("no code is reissued after it, at "+id, func(t *testing.T) {
			v, r := newVisitor(t, w), w.App(t, id).Request()
			r.Code(t, w.Approve(t, v.Get(r.URL()), "default"))
			finished := v.Get(v.Visited[len(v.Visited)-1]).Expect("notice/finished")
			r.Code(t, finished.Click("#continue"))
			v.Get(w.Issuer + "/logout?client_id=" + id).Click("#logout")
			if page := finished.Click("#continue").Expect("notice/finished"); page.Has("#continue") {
				t.Errorf("got %s", page)
			}
		})
	}
}

func TestLogoutEndsEverythingInTheBrowser(t *testing.T) {
	w := start(t, harness.Client("a", withSession), harness.Client("b", withSession), harness.Client("plain"))
	a, b, plain := w.App(t, "a"), w.App(t, "b"), w.App(t, "plain")
	const byEAPI = "method:eapi-bankid"
	for name, end := range map[string]func(v visitor, atA *harness.Tokens){
		"a logout at one application": func(v visitor, atA *harness.Tokens) {
			v.Get(w.Issuer + "/logout?id_token_hint=" + atA.IDToken).Expect("notice/logged_out")
		},
		"a logout at an application without sessions": func(v visitor, _ *harness.Tokens) {
			v.Get(w.Issuer + "/logout?client_id=plain").Click("#logout")
		},
		"a login by someone else": func(v visitor, _ *harness.Tokens) { v.logIn(plain, "accents", "acr_values", byEAPI) },
	} {
		t.Run(name, func(t *testing.T) {
			v := newVisitor(t, w)
			atA := v.logIn(a, "default", "acr_values", byEAPI)
			v.logIn(b, "default", "acr_values", byEAPI)
			unredeemed := b.Request()
			grant := codeGrant(t, unredeemed, v.Get(unredeemed.URL()))
			begin := func(method string) *harness.Page { return v.Get(plain.Request("acr_values", method).URL()) }
			choosing, redirected := begin(""), begin(byEAPI).Click("#approve")
			waiting, approved := begin("method:bankid-direct"), begin("method:freja")
			act(t, w, control.Action{Do: control.Approve})
			// This browser keeps the cookies, so only what the server has ended can stop it.
			next := withCookiesOf(v)

			end(v, atA)
			next.wantLoginRequired(a)
			next.wantLoginRequired(b)
			for _, page := range []*harness.Page{choosing, waiting, approved} {
				next.Get(page.URL.String()).Await().Expect("notice/ended")
			}
			next.Post(redirected.Form("form#response")).Expect("notice/ended")
			wantError(t, b.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "")
			assert.Same(t, "the order that nobody answered is pending", assert.Must(w.Sim.Control.Orders(t.Context(), control.BankID))[0].Pending, false)
		})
	}
	t.Run("someone else's login takes back a code that was left, though there is no session", func(t *testing.T) {
		v, r := newVisitor(t, w), plain.Request("acr_values", byEAPI)
		left := codeGrant(t, r, w.Approve(t, v.Get(r.URL()), "default"))
		v.logIn(plain, "accents", "acr_values", byEAPI)
		wantError(t, plain.Post(t, "/token", left), http.StatusBadRequest, "invalid_grant", "")
	})
	t.Run("a login by the same person ends nothing", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(a, "default", "acr_values", byEAPI)
		v.logIn(plain, "default", "acr_values", "method:eapi-telia")
		v.wantReuse(a, first)
	})
	t.Run("someone else's ID token logs nobody out unasked", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(a, "default", "acr_values", byEAPI)
		v.Get(w.Issuer + "/logout?id_token_hint=" + plain.Login(t, "eapi-bankid", "accents").IDToken).Expect("logout")
		v.wantReuse(a, first)
	})
}
