package clients

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const (
	withSession = "session_lifetime: 30m"
	loggedOut   = "http://127.0.0.1:9/bye"
)

// A visitor is one browser that logs in more than once.
type visitor struct {
	*harness.Browser
	t *testing.T
	w *harness.World
}

func newVisitor(t *testing.T, w *harness.World) visitor { return visitor{harness.NewBrowser(t), t, w} }

// logIn must go to the eID.
func (v visitor) logIn(app *harness.App, person string, params ...string) *harness.Tokens {
	v.t.Helper()
	r := app.Request(params...)
	page := v.Get(r.URL())
	if page.Response != nil {
		v.t.Fatalf("want a new login with %v, got %v", params, page.Response)
	}
	return r.Finish(v.t, v.w.Approve(v.t, page, person))
}

// wantReuse must not, and must repeat first.
func (v visitor) wantReuse(app *harness.App, first *harness.Tokens, params ...string) *harness.Tokens {
	v.t.Helper()
	r := app.Request(params...)
	tokens := r.Finish(v.t, v.Get(r.URL()))
	for _, name := range []string{"sub", "auth_time", "amr", "acr"} {
		wantMembers(v.t, tokens.Claims, object{name: first.Claims[name]})
	}
	return tokens
}

func (v visitor) wantLoginRequired(app *harness.App, params ...string) {
	v.t.Helper()
	r := app.Request(append(params, "prompt", "none")...)
	wantRefusal(v.t, r, v.Get(r.URL()), "login_required", "")
}

// withCookiesOf returns a browser that keeps v's present cookies, whatever v is told later.
func withCookiesOf(v visitor) visitor {
	twin := newVisitor(v.t, v.w)
	issuer, err := url.Parse(v.w.Issuer)
	assert.Check(v.t, err)
	twin.Client.Jar.SetCookies(issuer, v.Client.Jar.Cookies(issuer))
	return twin
}

// awaitAge waits until a login is more than this many seconds old.
func awaitAge(tokens *harness.Tokens, seconds int64) {
	time.Sleep(time.Until(time.Unix(int64(tokens.Claims["auth_time"].(float64))+seconds+1, 0)))
}

func TestSingleSignOn(t *testing.T) {
	w := start(t,
		harness.Client("shop", oneMethod, withSession), harness.Client("other", oneMethod, withSession),
		harness.Client("plain", oneMethod), harness.Client("brief", oneMethod, "session_lifetime: 2s"),
		harness.Client("many", "methods: [freja-extended, eapi-telia]", withSession))
	shop, many := w.App(t, "shop"), w.App(t, "many")

	t.Run("it is off unless given, and is for one client and one browser", func(t *testing.T) {
		v, plain := newVisitor(t, w), w.App(t, "plain")
		v.logIn(shop, "default")
		v.logIn(plain, "default")
		v.wantLoginRequired(plain)
		v.wantLoginRequired(w.App(t, "other"))
		newVisitor(t, w).wantLoginRequired(shop)
	})
	t.Run("it repeats the first login, and starts no other", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(shop, "default", "scope", "openid profile nin")
		awaitAge(first, 1)
		before := countOrders(t, w)
		wantMembers(t, v.wantReuse(shop, first, "scope", "openid nin").Claims, object{"nin": number, "name": nil})
		v.wantReuse(shop, first, "prompt", "none")
		v.wantReuse(shop, first, "max_age", "1000")
		v.wantLoginRequired(shop, "max_age", "1")
		if started := countOrders(t, w) - before; started != 0 {
			t.Errorf("%d logins were started", started)
		}
	})
	t.Run("a fresh login can be demanded, and replaces the session", func(t *testing.T) {
		for _, params := range [][]string{{"prompt", "login"}, {"prompt", "consent"}, {"prompt", "select_account"}, {"max_age", "0"}} {
			v := newVisitor(t, w)
			v.logIn(shop, "default")
			earlier := withCookiesOf(v)
			v.wantReuse(shop, v.logIn(shop, "accents", params...))
			earlier.wantLoginRequired(shop)
		}
	})
	t.Run("it is never another person's", func(t *testing.T) {
		v := newVisitor(t, w)
		another, first := shop.Login(t, "eapi-bankid", "accents"), v.logIn(shop, "default", "scope", "openid nin")
		v.wantReuse(shop, first, "prompt", "none", "id_token_hint", first.IDToken)
		v.wantReuse(shop, first, "claims", valueOf("nin", number))
		v.wantLoginRequired(shop, "id_token_hint", another.IDToken)
		v.wantLoginRequired(shop, "claims", valueOf("nin", otherNumber))
		v.wantLoginRequired(shop, "claims", valueOf("sub", another.Claims["sub"]))
		w.Approve(t, v.Get(shop.Request("id_token_hint", another.IDToken).URL()), "default").Expect("failure/wrong_person")
	})
	t.Run("it gives no other method, level or claims than it has", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(many, "extended", "acr_values", "method:freja-extended")
		v.wantReuse(many, first, "claims", essentialACR(loa2))
		v.wantLoginRequired(many, "claims", essentialACR(loa3))
		v.wantLoginRequired(many, "acr_values", "method:eapi-telia")
		v.wantLoginRequired(many, "scope", "openid email")
		v.wantReuse(many, v.logIn(many, "default", "acr_values", "method:eapi-telia"))
		v.wantLoginRequired(many, "claims", essentialACR())
	})
	t.Run("use does not lengthen it", func(t *testing.T) {
		v, brief := newVisitor(t, w), w.App(t, "brief")
		v.logIn(brief, "default")
		harness.Eventually(t, "the session to end", func() bool {
			return v.Get(brief.Request("prompt", "none").URL()).Response.Get("error") == "login_required"
		})
	})
	t.Run("bad parameters are refused", func(t *testing.T) {
		tokens := shop.Login(t, "eapi-bankid", "default")
		for _, params := range [][]string{
			{"prompt", "none login"}, {"max_age", "-1"}, {"max_age", "soon"},
			{"id_token_hint", sign(t, "none", tokens.Claims)}, {"id_token_hint", sign(t, "RS256", tokens.Claims)},
			{"id_token_hint", w.App(t, "other").Login(t, "eapi-bankid", "default").IDToken},
		} {
			r := shop.Request(params...)
			wantRefusal(t, r, open(t, r), "invalid_request", params[0])
		}
	})
}

func TestLogout(t *testing.T) {
	w := start(t,
		harness.Client("shop", oneMethod, withSession, "post_logout_redirect_uris: ["+loggedOut+"]", "userinfo_signed_response_alg: RS256"),
		harness.Client("other", oneMethod, withSession))
	shop, other := w.App(t, "shop"), w.App(t, "other")
	endpoint := discovery(t, shop)["end_session_endpoint"].(string)
	logOut := func(v visitor, params ...string) *harness.Page {
		return v.Get(endpoint + "?" + form(params...).Encode())
	}
	wantBack := func(t *testing.T, page *harness.Page) {
		t.Helper()
		if page.URL.String() != loggedOut+"?state=a%20b" {
			t.Errorf("got %s", page)
		}
	}

	t.Run("with the ID token it ends every session at once", func(t *testing.T) {
		v := newVisitor(t, w)
		tokens := v.logIn(shop, "default")
		v.logIn(other, "default")
		twin := withCookiesOf(v)
		for range 2 {
			wantBack(t, logOut(v, "id_token_hint", tokens.IDToken, "post_logout_redirect_uri", loggedOut, "state", "a b"))
		}
		twin.wantLoginRequired(shop)
		twin.wantLoginRequired(other)
	})
	t.Run("otherwise the person is asked", func(t *testing.T) {
		for _, params := range [][]string{{"client_id", "shop"}, {"client_id", "shop", "confirm", "yes"}, {"id_token_hint", shop.Login(t, "eapi-bankid", "accents").IDToken}} {
			v := newVisitor(t, w)
			tokens := v.logIn(shop, "default")
			page := logOut(v, append(params, "post_logout_redirect_uri", loggedOut, "state", "a b")...).Expect("logout")
			v.wantReuse(shop, tokens)
			wantBack(t, page.Click("#logout"))
			v.wantLoginRequired(shop)
		}
	})
	t.Run("another site's form cannot answer for them", func(t *testing.T) {
		v := newVisitor(t, w)
		tokens := v.logIn(shop, "default")
		v.Header.Set("Sec-Fetch-Site", "cross-site")
		v.Post(endpoint, form("confirm", "yes")).Expect("logout")
		// This one arrives without the cookie, so there is no knowing whether a session is left.
		page := v.PostAcrossSites(endpoint, form("id_token_hint", tokens.IDToken)).Expect("logout")
		v.wantReuse(shop, tokens)
		v.Header = http.Header{}
		page.Click("#logout").Expect("notice/logged_out")
		v.wantLoginRequired(shop)
	})
	t.Run("with no client it ends them all", func(t *testing.T) {
		v := newVisitor(t, w)
		v.logIn(shop, "default")
		v.logIn(other, "default")
		logOut(v).Click("#logout").Expect("notice/logged_out")
		v.wantLoginRequired(shop)
		v.wantLoginRequired(other)
	})
}
