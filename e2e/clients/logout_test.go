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

func TestLogoutDropsAnApprovalThatNobodyCameBackFor(t *testing.T) {
	w := start(t, harness.Client("shop", "methods: [freja]"), harness.Client("other", "methods: [freja]"))
	v := newVisitor(t, w)
	begin := func(client string, approved bool) (*harness.Request, *harness.Page) {
		r := w.App(t, client).Request()
		page := v.Get(r.URL())
		if approved {
			act(t, w, control.Action{Do: control.Approve})
		}
		return r, page
	}
	_, left := begin("shop", true)
	elsewhere, approved := begin("other", true)
	_, waiting := begin("shop", false)
	v.Get(w.Issuer + "/logout?client_id=shop").Click("#logout")
	left.Await().Expect("failure/cancelled")
	elsewhere.Finish(t, approved.Await())
	waiting.Await().Expect("failure/cancelled")
	assert.Same(t, "the order that nobody had answered is pending", newestOrder(t, w).Pending, false)
}
