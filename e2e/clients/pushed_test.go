package clients

import (
	"net/http"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

func push(t *testing.T, app *harness.App, r *harness.Request) (uri string) {
	t.Helper()
	return wantStatus(t, app.Post(t, "/par", r.Params), http.StatusCreated).Text("request_uri")
}

func TestPushedRequests(t *testing.T) {
	w := start(t,
		harness.Client("shop", oneMethod),
		harness.Client("public", oneMethod, "secret:"),
		harness.Client("must", oneMethod, withKeys, "require_pushed_authorization_requests: true"),
		harness.Client("signs", oneMethod, withKeys, "require_signed_request_object: true"))
	shop, public, must := w.App(t, "shop"), withoutSecret(t, w, "public"), w.App(t, "must")

	t.Run("the pushed request counts, once", func(t *testing.T) {
		r := shop.Request("scope", "openid nin")
		reply := wantStatus(t, shop.Post(t, "/par", r.Params), http.StatusCreated)
		uri := reply.Text("request_uri")
		if !strings.HasPrefix(uri, "urn:ietf:params:oauth:request_uri:") || reply.JSON["expires_in"] != 90.0 || reply.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("got %v %s", reply.Header, reply.Body)
		}
		wantErrorPage(t, openWith(t, w, must.Request(), "request_uri", uri), "invalid_request_uri")
		query := shop.Request("scope", "openid profile", "request_uri", uri)
		wantMembers(t, r.Finish(t, w.Approve(t, open(t, query), "default")).Claims, object{"nin": number, "name": nil})
		wantRefusal(t, query, open(t, query), "invalid_request_uri", "has been used")
	})
	t.Run("a lock survives the push", func(t *testing.T) {
		r := shop.Request("claims", valueOf("nin", number))
		w.Approve(t, openWith(t, w, r, "request_uri", push(t, shop, r)), "accents").Expect("failure/wrong_person")
	})
	t.Run("a public client can push", func(t *testing.T) {
		r := public.Request()
		grant := codeGrant(t, r, w.Approve(t, openWith(t, w, r, "request_uri", push(t, public, r)), "default"))
		grant.Set("client_id", "public")
		wantOK(t, public.Post(t, "/token", grant))
	})
	t.Run("it can be mandatory", func(t *testing.T) {
		r := must.Request()
		wantRefusal(t, r, open(t, r), "invalid_request", "must push")
		wantErrorPage(t, openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, nil))), "must push")
		r.Finish(t, w.Approve(t, openWith(t, w, r, "request_uri", push(t, must, r)), "default"))
	})
	t.Run("a client that must sign must do so here too", func(t *testing.T) {
		signs := w.App(t, "signs")
		r := signs.Request()
		wantError(t, signs.Post(t, "/par", r.Params), http.StatusBadRequest, "invalid_request", "signed request object")
		reply := wantStatus(t, signs.Post(t, "/par", form("request", sign(t, "ES256", objectClaims(w, r, nil)))), http.StatusCreated)
		r.Finish(t, w.Approve(t, openWith(t, w, r, "request_uri", reply.Text("request_uri")), "default"))
	})
	t.Run("a bad request is refused at once", func(t *testing.T) {
		for _, c := range []struct{ name, value, code string }{
			{"redirect_uri", "http://127.0.0.1:9/other", "invalid_request"},
			{"request_uri", "urn:example", "invalid_request"},
			{"code_challenge_method", "plain", "invalid_request"},
			{"response_type", "token", "unsupported_response_type"},
			{"scope", "profile", "invalid_scope"},
		} {
			wantError(t, shop.Post(t, "/par", shop.Request(c.name, c.value).Params), http.StatusBadRequest, c.code, c.name)
		}
		wantError(t, public.Post(t, "/par", public.Request("code_challenge", "").Params), http.StatusBadRequest, "invalid_request", "PKCE")
		wantError(t, public.Post(t, "/par", shop.Request().Params), http.StatusUnauthorized, "invalid_client", "client_secret")
		wantError(t, shop.Post(t, "/par", must.Request().Params), http.StatusUnauthorized, "invalid_client", "client_id")
		wantStatus(t, send(t, shop, http.MethodGet, w.Issuer+"/par", nil), http.StatusMethodNotAllowed)
	})
}

func TestAPushedRequestCannotUseAMethodThatHasBeenTakenAway(t *testing.T) {
	w := startWith(t, harness.Options{Methods: "  old: {upstream: idfyed, authn_method: telia}"}, harness.Client("shop", "methods: [old]"))
	shop := w.App(t, "shop")
	r := shop.Request()
	uri := push(t, shop, r)
	w.Stop()
	w.Methods, w.Clients = "", harness.Client("shop", oneMethod)
	w.Start()
	wantErrorPage(t, openWith(t, w, r, "request_uri", uri), "invalid_request_uri")
}

func TestConnect(t *testing.T) {
	const connect = `{"acme_customer": "Å 1&2"}`
	settings := []string{"methods: [eapi-bankid, eapi-diglias]", withKeys, "connect_attributes: [acme_customer]"}
	w := start(t,
		harness.Client("shop", append(settings, "session_lifetime: 10m")...),
		harness.Client("swedish", append(settings, "profile: swedish")...),
		harness.Client("public", append(settings, "secret:", "token_endpoint_auth_method: none")...),
		harness.Client("other"))
	shop, swedish := w.App(t, "shop"), w.App(t, "swedish")
	connects := func(t *testing.T, r *harness.Request, page *harness.Page) {
		t.Helper()
		if got := newestOrder(t, w).Parameters["auth_rp_acme_customer"]; got != "Å 1&2" || !page.Has("form#login") {
			t.Errorf("EAPI was sent %q, and the browser is at %s", got, page)
		}
		wantMembers(t, r.Finish(t, w.Approve(t, page, "default")).Claims, object{"amr": []string{"diglias"}})
	}

	t.Run("pushed, and never answered from a session", func(t *testing.T) {
		browser := harness.NewBrowser(t)
		for range 2 {
			r := shop.Request("connect", connect)
			connects(t, r, browser.Get(shop.Request("request_uri", push(t, shop, r)).URL()))
		}
	})
	t.Run("signed", func(t *testing.T) {
		for _, r := range []*harness.Request{shop.Request(), swedish.Request()} {
			connects(t, r, openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, object{"connect": fromJSON(t, connect)}))))
		}
	})
	t.Run("never from the browser", func(t *testing.T) {
		const cause = "connect must come in a signed"
		r := shop.Request("connect", connect)
		wantRefusal(t, r, open(t, r), "invalid_request", cause)

		r = swedish.Request("connect", connect)
		r.Params.Set("request", sign(t, "ES256", objectClaims(w, r, object{"connect": nil})))
		wantRefusal(t, r, open(t, r), "invalid_request", cause)

		r = swedish.Request("connect", connect)
		unsigned := encrypt(t, providerEncKey(t, swedish), "RSA-OAEP", "A128GCM", toJSON(objectClaims(w, r, nil)))
		wantRefusal(t, r, openWith(t, w, r, "request", unsigned), "invalid_request", cause)

		public := withoutSecret(t, w, "public")
		wantError(t, public.Post(t, "/par", public.Request("connect", connect).Params), http.StatusBadRequest, "invalid_request", cause)
	})
	t.Run("only what the client may set", func(t *testing.T) {
		for value, cause := range map[string]string{
			`{"acme_other": "1"}`:                    "connect_attributes",
			`{"acme_customer": "1&auth_userid=2"}`:   "without &auth_",
			`{"acme_customer": "1\n2"}`:              "one line",
			`{"acme_customer": ""}`:                  "1 to 256",
			`{"acme_customer": 1}`:                   "object of strings",
			`{"acme_customer": "` + long(257) + `"}`: "1 to 256",
		} {
			wantError(t, shop.Post(t, "/par", shop.Request("connect", value).Params), http.StatusBadRequest, "invalid_request", cause)
		}
		other := w.App(t, "other")
		wantError(t, other.Post(t, "/par", other.Request("connect", connect).Params), http.StatusBadRequest, "invalid_request", "connect_attributes")
		r := shop.Request("connect", connect, "acr_values", "method:eapi-bankid")
		wantError(t, shop.Post(t, "/par", r.Params), http.StatusBadRequest, "invalid_request", "diglias")
	})
}

func long(length int) string { return strings.Repeat("x", length) }
