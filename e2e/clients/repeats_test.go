package clients

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// together makes n calls at once.
func together(t *testing.T, n int, call func(harness.T) harness.Reply) []harness.Reply {
	replies := make([]harness.Reply, n)
	var calls sync.WaitGroup
	for i := range n {
		calls.Go(func() {
			if err := harness.Try(func(t harness.T) { replies[i] = call(t) }); err != nil {
				t.Error(err)
			}
		})
	}
	calls.Wait()
	return replies
}

func TestARepeatIsNotATheft(t *testing.T) {
	w := start(t, harness.Client("shop", withRefresh, withKeys), harness.Client("public", oneMethod, "secret:"), callCentre("centre"),
		harness.Client("sso", oneMethod, withSession))
	shop := w.App(t, "shop")

	t.Run("refreshes at once get one successor, and access tokens that last", func(t *testing.T) {
		first := shop.Login(t, "eapi-bankid", "default")
		replies := together(t, 8, func(t harness.T) harness.Reply { return refresh(t, shop, first.RefreshToken) })
		successor := wantOK(t, replies[0]).Text("refresh_token")
		wantOK(t, refresh(t, shop, successor))
		for _, reply := range append(replies, refresh(t, shop, first.RefreshToken)) {
			assert.Same(t, "the successor", wantOK(t, reply).Text("refresh_token"), successor)
			wantOK(t, shop.Userinfo(t, reply.Text("access_token")))
		}
		wantOK(t, shop.Userinfo(t, first.AccessToken))
	})
	t.Run("a damaged refresh token revokes nothing", func(t *testing.T) {
		token := shop.Login(t, "eapi-bankid", "default").RefreshToken
		wantError(t, refresh(t, shop, token[:len(token)-8]+"AAAAAAAA"), http.StatusBadRequest, "invalid_grant", "unknown")
		wantOK(t, refresh(t, shop, token))
	})
	t.Run("only a replay of a code that would have been valid revokes", func(t *testing.T) {
		public := withoutSecret(t, w, "public")
		grant := approvedGrant(t, w, public)
		grant.Set("client_id", "public")
		token := wantOK(t, public.Post(t, "/token", grant)).Text("access_token")
		for _, wrong := range [][2]string{{"x", ""}, {"x", grant.Get("code_verifier")}, {harness.RedirectURI, ""}, {harness.RedirectURI, long(43)}} {
			replay := form("grant_type", "authorization_code", "client_id", "public", "code", grant.Get("code"), "redirect_uri", wrong[0], "code_verifier", wrong[1])
			wantError(t, public.Post(t, "/token", replay), http.StatusBadRequest, "invalid_grant", "unknown")
			wantOK(t, public.Userinfo(t, token))
		}
		wantError(t, public.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "used before")
		wantStatus(t, public.Userinfo(t, token), http.StatusUnauthorized)
	})
	t.Run("of CIBA polls that overlap, one gets tokens that work", func(t *testing.T) {
		centre := w.App(t, "centre")
		for range 5 {
			id := wantOK(t, ask(t, centre, number)).Text("auth_req_id")
			act(t, w, control.Action{Do: control.Approve})
			var tokens []string
			harness.Eventually(t, "tokens", func() bool {
				for _, reply := range together(t, 8, func(t harness.T) harness.Reply {
					return centre.Post(t, "/token", form("grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", id))
				}) {
					if reply.Status == http.StatusOK {
						tokens = append(tokens, reply.Text("access_token"))
					}
				}
				return tokens != nil
			})
			assert.Same(t, "winners", len(tokens), 1)
			wantOK(t, centre.Userinfo(t, tokens[0]))
		}
	})
	t.Run("a request_uri opens twice though a session answered it at once", func(t *testing.T) {
		v, sso := newVisitor(t, w), w.App(t, "sso")
		v.logIn(sso, "default")
		r := sso.Request()
		address := sso.OAuth.Endpoint.AuthURL + "?" + form("client_id", "sso", "request_uri", push(t, sso, r)).Encode()
		r.Code(t, v.Get(address))
		r.Finish(t, v.Get(address).Expect("notice/finished").Click("#continue"))
	})
	for _, method := range []string{"eapi-bankid", "bankid-redirect", "freja"} {
		for _, name := range []string{"request_uri", "request"} {
			t.Run("a "+name+" opens twice in its own browser, with "+method, func(t *testing.T) {
				r := shop.Request("acr_values", "method:"+method)
				value := push(t, shop, r)
				if name == "request" {
					value = sign(t, "ES256", objectClaims(w, r, nil))
				}
				address := shop.OAuth.Endpoint.AuthURL + "?" + form("client_id", "shop", name, value).Encode()
				own, other := harness.NewBrowser(t), harness.NewBrowser(t)
				other.Get(shop.Request().URL())
				first := own.Get(address)
				wantErrorPage(t, other.Get(address), "used")
				second := own.Get(address)
				assert.Same(t, "where it leads", second.URL.String(), first.URL.String())
				r.Finish(t, w.Approve(t, second, "default"))
				wantErrorPage(t, own.Get(address), "used")
			})
		}
	}
}

func TestTheReuseWindowNeverExtends(t *testing.T) {
	w := start(t, harness.Client("shop", withRefresh, "refresh_reuse_window: 3s"))
	shop := w.App(t, "shop")
	first := shop.Login(t, "eapi-bankid", "default").RefreshToken
	began, newest := time.Now(), wantOK(t, refresh(t, shop, first))
	var reply harness.Reply
	harness.Eventually(t, "the window to close under constant repeats", func() bool {
		reply = refresh(t, shop, first)
		return reply.Status != http.StatusOK
	})
	if wantError(t, reply, http.StatusBadRequest, "invalid_grant", "used before"); time.Since(began) < 3*time.Second {
		t.Errorf("it closed after %v", time.Since(began))
	}
	wantInactive(t, shop, newest.Text("access_token"), newest.Text("refresh_token"))
}

func TestARequestThatThePersonDidNotMakeChangesNothing(t *testing.T) {
	w := startWith(t, harness.Options{Methods: "  freja-nin: {upstream: freja, identify_by: nin}"},
		harness.Client("shop", "methods: [freja-nin, bankid-redirect]", withSession))
	shop := w.App(t, "shop")
	speculate := func(t *testing.T, b *harness.Browser, address string) {
		t.Helper()
		for _, header := range []http.Header{
			{"Sec-Purpose": {"prefetch"}}, {"Sec-Purpose": {"prefetch;prerender"}}, {"Purpose": {"prefetch"}}, {"X-Moz": {"prefetch"}}, {"X-Purpose": {"preview"}},
			{"Sec-Fetch-Dest": {"image"}, "Sec-Fetch-Mode": {"no-cors"}}, {"User-Agent": {"Slackbot-LinkExpanding 1.0"}}, {"User-Agent": {"WhatsApp/2.23"}},
		} {
			b.Header = header
			if page := b.Get(address).Expect("notice/preview"); page.Status/100 == 2 || !page.Has("#retry") {
				t.Errorf("a browser would keep %s", page)
			}
		}
		b.Header = http.Header{}
	}

	v, r := newVisitor(t, w), shop.Request("acr_values", "method:freja-nin", "claims", valueOf("nin", number))
	pushed := shop.OAuth.Endpoint.AuthURL + "?" + form("client_id", "shop", "request_uri", push(t, shop, r)).Encode()
	speculate(t, v.Browser, r.URL())
	speculate(t, v.Browser, pushed)
	assert.Same(t, "orders", countOrders(t, w), 0)
	page := v.Get(pushed).Expect("wait")
	act(t, w, control.Action{Do: control.Approve})
	speculate(t, v.Browser, page.URL.String())
	tokens := r.Finish(t, page.Await())
	speculate(t, v.Browser, w.Issuer+"/logout?id_token_hint="+tokens.IDToken)
	v.wantReuse(shop, tokens, "acr_values", "method:freja-nin")
}

func TestStartingOver(t *testing.T) {
	w := startWith(t, harness.Options{Methods: "  freja-nin: {upstream: freja, identify_by: nin}"},
		harness.Client("shop", "methods: [freja-nin, freja-email, freja, bankid-phone, bankid, bankid-redirect, eapi-bankid]"))
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 30}))
	shop := w.App(t, "shop")
	begin := func(b *harness.Browser, method, identifier string) (*harness.Request, *harness.Page) {
		r := shop.Request("acr_values", "method:"+method)
		page := b.Get(r.URL())
		if identifier != "" {
			page = page.Click("#submit-identifier", "identifier", identifier)
		}
		return r, page
	}

	for _, c := range [][4]string{
		{"freja-nin", number, "freja-nin", number}, {"freja-email", "ett@example.se", "freja-nin", number}, {"freja-nin", number, "freja", ""},
		{"bankid-phone", number, "bankid-phone", number}, {"bankid-phone", number, "bankid", ""},
		{"bankid-phone", number, "bankid-redirect", ""}, {"bankid-phone", number, "eapi-bankid", ""},
	} {
		t.Run(c[0]+" is cancelled for "+c[2], func(t *testing.T) {
			b := harness.NewBrowser(t)
			_, left := begin(b, c[0], c[1])
			r, page := begin(b, c[2], c[3])
			r.Finish(t, w.Approve(t, page, "default"))
			left.Reload().Expect("failure/cancelled")
		})
	}
	for _, c := range [][4]string{{"freja", "", "freja", ""}, {"freja-nin", otherNumber, "freja-nin", number}, {"bankid-phone", number, "freja-nin", number}} {
		t.Run(c[0]+" lives on beside "+c[2], func(t *testing.T) {
			b := harness.NewBrowser(t)
			first, left := begin(b, c[0], c[1])
			order := newestOrder(t, w)
			r, page := begin(b, c[2], c[3])
			r.Finish(t, w.Approve(t, page, "default"))
			act(t, w, control.Action{ID: order.ID, Do: control.Approve})
			first.Finish(t, left.Await())
		})
	}
	t.Run("declining offers the other methods, and our own Cancel returns", func(t *testing.T) {
		r := shop.Request("acr_values", "method:freja method:eapi-bankid")
		page := open(t, r).Click(`[data-method="freja"]`)
		act(t, w, control.Action{Do: control.Decline})
		page = page.Await().Expect("failure/cancelled").Click("#choose").Click(`[data-method="eapi-bankid"]`)
		page = w.Approve(t, page.Click("#cancel"), "").Expect("failure/cancelled")
		wantRefusal(t, r, page.Click("#cancel"), "access_denied", "cancelled")
	})
}

func TestADeveloperCanSeeWhy(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "log: {level: info}"}, harness.Client("shop", oneMethod, "scopes: [profile]"))
	shop := w.App(t, "shop")
	const wrong = "https://shop.example.se/<b>cb</b>?nin=" + number
	page := open(t, shop.Request("redirect_uri", wrong))
	if detail := page.Find("#detail").Text(); !strings.Contains(detail, wrong) || !strings.Contains(detail, "redirect_uris") || page.Has("main b") {
		t.Errorf("got %s", page)
	}
	refresh(t, shop, "x")
	for range 100 {
		open(t, shop.Request("scope", "openid nin"))
	}
	for setting, most := range map[string]int{"redirect_uris": 1, "grant_types": 1, "scopes": 60} {
		lines := 0
		for line := range strings.Lines(w.Log()) {
			if strings.Contains(line, `"setting":"`+setting) && strings.Contains(line, `"client":"shop"`) && strings.Contains(line, `"reason":`) {
				lines++
			}
		}
		if lines == 0 || lines > most {
			t.Errorf("%d lines name %s", lines, setting)
		}
	}
	if strings.Contains(w.Log(), number) {
		t.Error("the log has the number")
	}
}

func TestRefusalsThatTheApplicationNeverHearsOfAreLogged(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "log: {level: info}"},
		harness.Client("shop", "methods: [freja]"), harness.Client("other", oneMethod, "allowed_origins: [https://other.example.se]"))
	shop := w.App(t, "shop")
	address := open(t, shop.Request()).Expect("wait").URL.String()
	script := harness.NewBrowser(t)
	script.Header = http.Header{"Sec-Fetch-Dest": {"empty"}, "Sec-Fetch-Mode": {"cors"}}
	script.Get(shop.Request().URL()).Expect("notice/preview")
	harness.NewBrowser(t).Get(address).Expect("notice/other_browser")
	token := shop.Login(t, "freja", "default").AccessToken
	send(t, shop, http.MethodGet, w.Issuer+"/userinfo", nil, "Origin", "https://other.example.se", "Authorization", "Bearer "+token)
	gone := strings.Repeat("x", 22) + base64.RawURLEncoding.EncodeToString([]byte("shop"))
	harness.NewBrowser(t).Get(w.Issuer + "/login/" + gone).Expect("notice/expired")

	for _, cause := range []string{"prefetch", "another browser", "allowed_origins", "has expired"} {
		if !slices.ContainsFunc(strings.Split(w.Log(), "\n"), func(line string) bool {
			return strings.Contains(line, "a request is refused") && strings.Contains(line, `"client":"shop"`) && strings.Contains(line, cause)
		}) {
			t.Errorf("no refusal in the log is about %q", cause)
		}
	}
}
