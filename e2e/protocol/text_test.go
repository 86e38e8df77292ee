package protocol

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestBrokenTextIsNeverOurFault(t *testing.T) {
	w := start(t, harness.Options{Clients: harness.Client(harness.ClientID, "grant_types: [authorization_code, refresh_token, ciba]")})
	tokens := w.app.Login(t, "eapi-bankid", "")
	query := func(text string) url.Values {
		form, err := url.ParseQuery(text)
		assert.Check(t, err)
		return form
	}
	const client = "&client_id=shop&client_secret=" + harness.Secret
	authorization := changed(w.app.Request().Params, "response_mode", "query", "prompt", "login", "max_age", "1", "ui_locales", "sv", "login_hint", defaultNumber,
		"acr_values", "method:eapi-otherunit", "id_token_hint", tokens.IDToken, "claims", "{}")
	optional := strings.Fields("request request_uri connect registration client_assertion client_assertion_type binding_message requested_expiry " +
		"https://id.oidc.se/param/userMessage https://id.oidc.se/param/authnProvider")
	identifying, away := w.begin(t, "freja-email"), w.begin(t, "eapi-bankid")
	page := strings.TrimPrefix(identifying.page.URL.String(), w.Issuer)
	target, signed := response(away.page, "default")
	callback := strings.TrimPrefix(strings.TrimSuffix(target, "/return"), w.Issuer)
	cookie := identifying.browser.Client.Jar.Cookies(identifying.page.URL)[0].String()

	// spoilt keeps the length, by which codes, tokens and ids are first judged.
	spoilt := func(value, bad string) []string {
		return []string{bad, value + bad, bad + value[min(len(bad), len(value)):]}
	}
	check := func(method, path, body string, headers ...string) {
		t.Helper()
		if method == "GET" {
			path, body = path+"?"+body, ""
		}
		reply := w.send(t, method, path, body, append([]string{"Cookie", cookie}, headers...)...)
		if location := reply.Header.Get("Location"); reply.Status >= 500 || strings.Contains(location, "server_error") || strings.Contains(location, "temporarily") {
			t.Errorf("%s %.200s with %.200q %q gives %d %s", method, path, body, headers, reply.Status, location)
		}
	}
	for _, e := range []struct {
		methods, path string
		form          url.Values
	}{
		{"GET POST", "/authorize", authorization},
		{"POST", "/par", query(authorization.Encode() + "&client_secret=" + harness.Secret)},
		{"POST", "/token", query(w.redemption(t).Encode() + client)},
		{"POST", "/token", query("grant_type=refresh_token&scope=openid&refresh_token=" + tokens.RefreshToken + client)},
		{"POST", "/token", query("grant_type=urn:openid:params:grant-type:ciba&auth_req_id=" + tokens.AccessToken + client)},
		{"POST", "/backchannel", query("scope=openid&acr_values=method:bankid-phone&login_hint=" + defaultNumber + client)},
		{"POST", "/introspect", query("token_type_hint=access_token&token=" + tokens.AccessToken + client)},
		{"POST", "/revoke", query("token_type_hint=access_token&token=" + tokens.AccessToken + client)},
		{"POST", "/userinfo", query("access_token=" + tokens.AccessToken)},
		{"GET POST", "/tokeninfo", query("id_token=" + tokens.IDToken)},
		{"GET POST", "/logout", query("client_id=shop&state=a&ui_locales=sv&confirm=yes&post_logout_redirect_uri=a&id_token_hint=" + tokens.IDToken)},
		{"GET POST", page, query("action=start&method=freja-email&device=this&touch=1&qr=large&identifier=ett@example.se")},
		{"GET", page + "/status", query("touch=1")},
		{"GET POST", callback + "/return", signed},
		{"GET", callback + "/reject", query("inresponseto=a&error_code=100&error_message=a")},
		{"GET", "/jwks", query("a=1")},
	} {
		names := slices.Collect(maps.Keys(e.form))
		if e.path == "/authorize" || e.path == "/par" || e.path == "/backchannel" {
			names = append(names, optional...)
		}
		for method := range strings.FieldsSeq(e.methods) {
			for _, bad := range []string{"\x00", "\xff"} {
				check(method, e.path, changed(e.form, "a"+bad, "1").Encode())
				for _, name := range names {
					for _, value := range slices.Compact(spoilt(e.form.Get(name), bad)) {
						check(method, e.path, changed(e.form, name, value).Encode())
					}
				}
			}
			check(method, e.path, e.form.Encode()+"&a=%zz")
		}
	}

	reference := strings.TrimPrefix(page, "/login/")
	for _, bad := range []string{"\x00", "\xff"} {
		for _, value := range append(spoilt(reference, bad), reference[:22]+base64.RawURLEncoding.EncodeToString([]byte(bad))) {
			for _, path := range []string{"/login/X", "/login/X/status", "/callback/X/return", callback + "/X", "/static/X", "/X"} {
				check("GET", strings.Replace(path, "X", url.PathEscape(value), 1), "")
			}
		}
		check("POST", "/token", "grant_type=password", "Authorization", basic("shop"+bad, bad))
		check("POST", "/token", "grant_type=password", "Authorization", basic("shop", bad))
	}
	for _, header := range []string{"Accept-Language", "User-Agent", "X-Forwarded-For", "Origin", "Cookie", "Content-Type"} {
		check("GET", "/authorize", changed(authorization, "acr_values", "method:bankid", "ui_locales", "").Encode(), header, "\xff")
		check("POST", page, "action=extend", header, "\xff")
	}
	check("GET", "/userinfo", "", "Authorization", "Bearer \xff"+tokens.AccessToken[1:])
	// JSON can spell what a parameter may not hold.
	check("GET", "/authorize", changed(authorization, "claims", `{"id_token":{"\u0000":null,"acr":{"value":"\u0000\ud800"}}}`).Encode())
	check("GET", "/authorize", changed(authorization, "id_token_hint", "", "claims", `{"id_token":{"sub":{"value":"\u0000\ud800"}}}`).Encode())
	wantNotIn(t, "the log", w.Log(), "a request failed")
}

func TestTextStaysText(t *testing.T) {
	const markup = `"'><b id="injected">&amp;{{.}}`
	w := start(t, harness.Options{Clients: harness.Client(harness.ClientID, "name: "+strconv.Quote(markup))})
	message := `{"message":"` + base64.StdEncoding.EncodeToString([]byte(markup)) + `"}`
	t.Run("in pages", func(t *testing.T) {
		l := w.begin(t, "freja", "https://id.oidc.se/param/userMessage", message, "state", markup, "response_mode", "form_post")
		want(t, "the client and its message", []string{l.page.Find("#client").Text(), l.page.Find("#message").Text()}, []string{markup, markup})
		posted := l.page.Click("#cancel")
		l.refused(t, arrive(t, posted, "form_post"), "access_denied")
		for _, page := range []*harness.Page{
			l.page, posted, w.begin(t, "freja", "redirect_uri", markup).page, w.begin(t, "freja", "client_id", markup).page,
			w.begin(t, "freja-email").identify(markup), l.browser.Get(w.Issuer + "/login/" + url.PathEscape(markup)),
		} {
			wantNotIn(t, page.Kind(), page.Body, "<b id=")
		}
	})
	t.Run("in headers", func(t *testing.T) {
		const split = "a\r\nSet-Cookie: injected=1\r\n\r\n"
		reply := w.send(t, "GET", "/authorize?"+w.app.Request("state", split, "prompt", "none").Params.Encode(), "")
		location, err := url.Parse(reply.Header.Get("Location"))
		assert.Check(t, err)
		want(t, "state", location.Query().Get("state"), split)
		wantNotIn(t, "the cookies", strings.Join(reply.Header.Values("Set-Cookie"), " "), "injected")

		repeated := url.Values{`a", injected="1`: {"1", "2"}}
		wantNotIn(t, "the challenge", w.send(t, "POST", "/userinfo", repeated.Encode()).Header.Get("WWW-Authenticate"), "injected")
		for _, path := range []string{"//localhost:9/a/..", `/%5Clocalhost:9/a/..`, "/.//localhost:9"} {
			if to := w.send(t, "GET", path, "").Header.Get("Location"); strings.HasPrefix(to, "//") || strings.HasPrefix(to, `/\`) {
				t.Errorf("%s leads to another site: %s", path, to)
			}
		}
	})
	t.Run("in the log", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid")
		sent := l.page.URL.Query()
		reject := url.Values{"inresponseto": {sent.Get("auth_requestid")}, "error_code": {"\x1b[2J"}, "error_message": {"marker\x00\xff\n{\"msg\":\"injected\"}\n\x1b[2J"}}
		l.browser.Get(sent.Get("auth_rejectlink") + "?" + reject.Encode()).Expect("failure/error")
		w.app.Post(t, "/token", url.Values{"grant_type": {"authorization_code"}, "code": {"\n\x1b[2J"}, "redirect_uri": {"a"}})
		log := w.Log()
		wantIn(t, "the log", log, "marker")
		for line := range strings.Lines(log) {
			var entry struct{ Msg string }
			if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Msg == "injected" || strings.Contains(line, "\x1b") {
				t.Errorf("the log has the line %q", line)
			}
		}
	})
	t.Run("every page has its guards", func(t *testing.T) {
		l := w.begin(t, "freja")
		for _, page := range []*harness.Page{
			l.page, w.browser(t).Get(l.page.URL.String()), l.browser.Get(w.Issuer + "/nothing"), l.browser.Get(w.Issuer + "/authorize"),
			w.begin(t, "freja-email").page, w.begin(t, "freja method:bankid").page, w.begin(t, "eapi-bankid").page.Click("#fail"),
			w.begin(t, "freja", "prompt", "none", "response_mode", "form_post").page,
		} {
			policy := page.Header.Get("Content-Security-Policy")
			for _, directive := range []string{"default-src 'none'", "script-src 'self';", "frame-ancestors 'none'", "base-uri 'none'"} {
				wantIn(t, "the policy of "+page.Kind(), policy, directive)
			}
			wantNotIn(t, "the policy", policy, "unsafe", "*")
			for name, value := range map[string]string{"X-Frame-Options": "DENY", "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "strict-origin"} {
				want(t, name+" of "+page.Kind(), page.Header.Get(name), value)
			}
			want(t, "inline code in "+page.Kind(), page.Has("script:not([src]), style, [style], [onload], [onclick]"), false)
		}
		want(t, "Cache-Control of a status", l.browser.Get(l.page.URL.String()+"/status").Header.Get("Cache-Control"), "no-store")
		want(t, "Cache-Control of a redirect", w.send(t, "GET", "/authorize?"+l.Params.Encode(), "").Header.Get("Cache-Control"), "no-store")
	})
}
