package clients

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestCORS(t *testing.T) {
	const own, listed, foreign = "http://127.0.0.1:9", "https://app.example.se", "https://other.example"
	w := start(t,
		harness.Client("spa", oneMethod, "secret:"),
		harness.Client("listed", "allowed_origins: ["+listed+"]", "redirect_uris: [https://server.example.se/callback]"))
	spa := withoutSecret(t, w, "spa")
	wantAllowed := func(t *testing.T, reply harness.Reply, origin string) {
		t.Helper()
		header := reply.Header
		if header.Get("Access-Control-Allow-Origin") != origin || header.Get("Access-Control-Allow-Credentials") != "" || !slices.Contains(header["Vary"], "Origin") {
			t.Errorf("got %v, want the origin %q", header, origin)
		}
	}
	origins := map[string]string{own: own, listed: listed, foreign: "", "null": "", listed + ".other.example": "", "https://server.example.se": ""}

	t.Run("preflights", func(t *testing.T) {
		for origin, want := range origins {
			for _, path := range []string{"/token", "/userinfo", "/par", "/revoke"} {
				reply := send(t, spa, http.MethodOptions, w.Issuer+path, nil, "Origin", origin, "Access-Control-Request-Method", "POST")
				wantAllowed(t, wantStatus(t, reply, http.StatusNoContent), want)
				if strings.Contains(reply.Header.Get("Access-Control-Allow-Headers"), "Authorization") != (want != "") {
					t.Errorf("%s from %s: %v", path, origin, reply.Header)
				}
			}
		}
	})
	t.Run("discovery and keys", func(t *testing.T) {
		for origin, want := range origins {
			for _, path := range []string{"/.well-known/openid-configuration", "/jwks"} {
				wantAllowed(t, wantOK(t, send(t, spa, http.MethodGet, w.Issuer+path, nil, "Origin", origin)), want)
			}
		}
	})
	t.Run("tokens are for the client's own origin", func(t *testing.T) {
		for origin, want := range map[string]string{own: own, listed: "", foreign: ""} {
			grant := approvedGrant(t, w, spa)
			grant.Set("client_id", "spa")
			reply := wantOK(t, send(t, spa, http.MethodPost, w.Issuer+"/token", grant, "Origin", origin))
			wantAllowed(t, reply, want)
			wantAllowed(t, wantOK(t, send(t, spa, http.MethodGet, w.Issuer+"/userinfo", nil, "Origin", origin, "Authorization", "Bearer "+reply.Text("access_token"))), want)
			// A script must be able to read errors too.
			wantAllowed(t, wantStatus(t, send(t, spa, http.MethodPost, w.Issuer+"/token", grant, "Origin", origin), http.StatusBadRequest), want)
		}
	})
	t.Run("other endpoints have none", func(t *testing.T) {
		for _, path := range []string{"/authorize", "/logout", "/introspect", "/backchannel"} {
			if got := send(t, spa, http.MethodPost, w.Issuer+path, nil, "Origin", own).Header.Get("Access-Control-Allow-Origin"); got != "" {
				t.Errorf("%s allows %s", path, got)
			}
		}
	})
}

func TestNativeRedirects(t *testing.T) {
	w := start(t,
		harness.Client("app", oneMethod, "secret:", "application_type: native",
			"redirect_uris: ['se.example.app:/callback', 'http://127.0.0.1/callback', 'http://[::1]:8000/callback?a=b']"),
		harness.Client("web", oneMethod, "redirect_uris: ['http://127.0.0.1/callback']"))
	app := withoutSecret(t, w, "app")

	for _, uri := range []string{"se.example.app:/callback", "http://127.0.0.1:9/callback", "http://[::1]:9/callback?a=b"} {
		t.Run(uri, func(t *testing.T) {
			r := app.Request("redirect_uri", uri)
			page := w.Approve(t, open(t, r), "default")
			if !strings.HasPrefix(page.URL.String(), uri) {
				t.Errorf("the browser went to %s", page.URL)
			}
			grant := codeGrant(t, r, page)
			grant.Set("client_id", "app")
			grant.Set("redirect_uri", "http://127.0.0.1/callback")
			wantError(t, app.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "redirect_uri")
			grant.Set("redirect_uri", uri)
			wantOK(t, app.Post(t, "/token", grant))
		})
	}
	t.Run("only the port may differ, and only for a native client", func(t *testing.T) {
		for _, uri := range []string{
			"http://127.0.0.1:9/other", "http://localhost:9/callback", "https://127.0.0.1:9/callback", "http://127.0.0.1:9/callback#a",
			"http://u@127.0.0.1:9/callback", "http://127.0.0.1:9@127.0.0.1:9/callback", "http://[::1]:9/callback", "se.example.app:/other",
		} {
			// With prompt=none, a wrong match shows as a redirect at once.
			wantErrorPage(t, open(t, app.Request("redirect_uri", uri, "prompt", "none")), "redirect_uri")
		}
		wantErrorPage(t, open(t, w.App(t, "web").Request()), "redirect_uri")
	})
}
