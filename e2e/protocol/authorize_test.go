package protocol

import (
	"net/http"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

const withOwnQuery = harness.RedirectURI + "?z=1&a&semi=x;y"

// arrive returns the application's page, having checked that the response came in the mode that was asked for.
func arrive(t *testing.T, page *harness.Page, mode string) *harness.Page {
	t.Helper()
	if mode == "form_post" {
		page = page.Expect("post").Click("form#onward")
		want(t, "the form's target", page.URL, harness.RedirectURI)
	}
	return page.Expect("application")
}

func TestAuthorizeAnswersInEveryMode(t *testing.T) {
	w := start(t, harness.Options{Clients: withClients(harness.Client("query", `redirect_uris: ["`+withOwnQuery+`"]`))})
	const state = `a b+c&d=%41#"<å>`
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		for _, mode := range []string{"", "query", "form_post"} {
			t.Run(method+"/"+mode, func(t *testing.T) {
				open := func(params ...string) *login {
					r := w.app.Request(append([]string{"acr_values", "method:bankid-redirect", "response_mode", mode, "state", state}, params...)...)
					b := w.browser(t)
					if method == http.MethodPost {
						return &login{r, b, b.PostAcrossSites(w.Issuer+"/authorize", r.Params)}
					}
					return &login{r, b, b.Get(r.URL())}
				}
				l := open()
				l.Finish(t, arrive(t, l.page.Click("#approve"), mode))
				l = open()
				l.refused(t, arrive(t, l.page.Click("#cancel"), mode), "access_denied")
				l = open("prompt", "none")
				l.refused(t, arrive(t, l.page, mode), "login_required")
				l = open("response_type", "")
				l.refused(t, arrive(t, l.page, mode), "invalid_request")
			})
		}
	}
	t.Run("a POST is answered with 303", func(t *testing.T) {
		params := w.app.Request("prompt", "none").Params.Encode()
		want(t, "the status of a GET", w.send(t, "GET", "/authorize?"+params, "").Status, 302)
		want(t, "the status of a POST", w.send(t, "POST", "/authorize", params).Status, 303)
	})
	t.Run("the redirect URI keeps its own query", func(t *testing.T) {
		params := w.app.Request("client_id", "query", "redirect_uri", withOwnQuery, "prompt", "none").Params
		wantIn(t, "the location", w.send(t, "GET", "/authorize?"+params.Encode(), "").Header.Get("Location"), withOwnQuery+"&error=login_required")
	})
	t.Run("what is optional or unknown is tolerated", func(t *testing.T) {
		for _, params := range [][]string{
			{"state", "", "nonce", "", "code_challenge", "", "code_challenge_method", ""},
			{"extra", "foobar", "display", "popup", "claims_locales", "se", "ui_locales", "se", "login_hint", "buffy@host"},
			{"scope", "unheard-of  profile openid openid", "prompt", "login consent", "max_age", "0"},
			{"acr_values", "1 2 method:eapi-otherunit"},
		} {
			claims := w.app.Login(t, "eapi-otherunit", "", params...).Claims
			if _, has := claims["nonce"]; has == (params[0] == "state") {
				t.Errorf("with %q the claims are %v", params, claims)
			}
		}
	})
	t.Run("a choice is offered only among several methods", func(t *testing.T) {
		l := w.begin(t, "", "acr_values", "")
		want(t, "the number of methods", l.page.Expect("choose").Find("[data-method]").Length(), len(harness.MethodIDs()))
		want(t, "amr", w.finish(t, l, l.page.Click("[data-method=eapi-telia]")).Claims["amr"], "[telia]")

		l = w.begin(t, "freja method:bankid")
		want(t, "the number of methods", l.page.Expect("choose").Find("[data-method]").Length(), 2)
		l.page.Click("[data-method]", "method", "eapi-telia").Expect("notice/bad_request")

		want(t, "the requests up to the upstream", len(w.begin(t, "eapi-bankid").browser.Visited), 2)
	})
}

func TestAuthorizeRefusesBadRequests(t *testing.T) {
	w := start(t, harness.Options{Clients: withClients(
		harness.Client("narrow", "methods: [eapi-bankid]", "scopes: [profile]"),
		harness.Client("public", "secret:"),
		harness.Client("native", "secret:", "application_type: native", "redirect_uris: [http://127.0.0.1/callback]"),
	)})
	for name, c := range map[string]struct {
		code   string
		params []string
	}{
		"no response_type":          {"invalid_request", []string{"response_type", ""}},
		"the implicit flow":         {"unsupported_response_type", []string{"response_type", "id_token token"}},
		"the hybrid flow":           {"unsupported_response_type", []string{"response_type", "code id_token"}},
		"an unknown response_mode":  {"invalid_request", []string{"response_mode", "fragment"}},
		"no scope":                  {"invalid_scope", []string{"scope", ""}},
		"no openid":                 {"invalid_scope", []string{"scope", "profile"}},
		"a scope in capitals":       {"invalid_scope", []string{"scope", "openid NIN"}},
		"a mistyped Swedish scope":  {"invalid_scope", []string{"scope", "openid https://id.oidc.se/scope/naturalPersonNr"}},
		"a scope that it lacks":     {"invalid_scope", []string{"client_id", "narrow", "scope", "openid nin"}},
		"a method that it lacks":    {"invalid_request", []string{"client_id", "narrow", "acr_values", "method:freja"}},
		"an unknown method":         {"invalid_request", []string{"acr_values", "method:nothing"}},
		"plain PKCE":                {"invalid_request", []string{"code_challenge_method", "plain"}},
		"PKCE without a method":     {"invalid_request", []string{"code_challenge_method", ""}},
		"PKCE without a challenge":  {"invalid_request", []string{"code_challenge", ""}},
		"a short challenge":         {"invalid_request", []string{"code_challenge", "abc"}},
		"a padded challenge":        {"invalid_request", []string{"code_challenge", strings.Repeat("a", 43) + "="}},
		"a public client, no PKCE":  {"invalid_request", []string{"client_id", "public", "code_challenge", "", "code_challenge_method", ""}},
		"a negative max_age":        {"invalid_request", []string{"max_age", "-1"}},
		"a max_age in words":        {"invalid_request", []string{"max_age", "soon"}},
		"prompt=none":               {"login_required", []string{"prompt", "none"}},
		"prompt=none and more":      {"invalid_request", []string{"prompt", "none login"}},
		"a broken id_token_hint":    {"invalid_request", []string{"id_token_hint", "a.b.c"}},
		"a foreign request_uri":     {"request_uri_not_supported", []string{"request_uri", "http://127.0.0.1:9/request"}},
		"a broken request object":   {"invalid_request_object", []string{"request", "a.b.c"}},
		"registration":              {"registration_not_supported", []string{"registration", "{}"}},
		"Connect from the browser":  {"invalid_request", []string{"acr_values", "method:eapi-diglias", "connect", `{"acme_a":"1"}`}},
		"a repeat in another case":  {"invalid_request", []string{"SCOPE", "openid"}},
		"a nonce that is too long":  {"invalid_request", []string{"nonce", strings.Repeat("n", 8<<10+1)}},
		"a nonce that holds a NUL":  {"invalid_request", []string{"nonce", "a\x00b"}},
		"a nonce that is not UTF-8": {"invalid_request", []string{"nonce", "a\xffb"}},
	} {
		t.Run(name, func(t *testing.T) {
			l := w.begin(t, "eapi-bankid", c.params...)
			l.refused(t, l.page, c.code)
		})
	}
	want(t, "the logins that reached the upstream", w.calls(t, "eapi", "begin"), 0)

	for name, c := range map[string]struct{ notice, more string }{
		"a second client_id":    {"bad_request", "&client_id=narrow"},
		"a second redirect_uri": {"bad_request", "&redirect_uri=" + harness.RedirectURI},
		"REDIRECT_URI":          {"bad_request", "&REDIRECT_URI=http://127.0.0.1:9/other"},
	} {
		t.Run(name, func(t *testing.T) {
			want(t, "the status", w.browser(t).Get(w.app.Request().URL()+c.more).Expect("notice/"+c.notice).Status, 400)
		})
	}
	for _, id := range []string{"", "nobody", "SHOP", "shop "} {
		t.Run("client "+id, func(t *testing.T) {
			want(t, "the status", w.begin(t, "eapi-bankid", "client_id", id).page.Expect("notice/unknown_client").Status, 400)
		})
	}
	t.Run("a native client chooses its port, and nothing else", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid", "client_id", "native", "prompt", "none")
		l.refused(t, l.page, "login_required")
		for _, uri := range []string{"https://u@localhost:9/callback#f", "http://localhost:9/callback", "http://127.0.0.1:9@localhost:9/callback", "http://127.0.0.1:9/callback#f"} {
			w.begin(t, "eapi-bankid", "client_id", "native", "prompt", "none", "redirect_uri", uri).page.Expect("notice/bad_redirect")
		}
	})
	t.Run("the query of a POST does not count", func(t *testing.T) {
		r := w.app.Request("prompt", "none")
		w.browser(t).Post(r.URL(), changed(r.Params, "client_id", "")).Expect("notice/unknown_client")
	})
}
