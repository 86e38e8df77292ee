package protocol

import (
	"encoding/base64"
	"net/url"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/oauth2"

	"portvakt/e2e/internal/harness"
)

const otherRedirect = "http://127.0.0.1:9/other"

// redemption logs in, and returns the form that redeems the code.
func (w *world) redemption(t *testing.T, params ...string) url.Values {
	t.Helper()
	l := w.begin(t, "eapi-bankid", params...)
	form := url.Values{"grant_type": {"authorization_code"}, "code": {l.Code(t, w.Approve(t, l.page, ""))}, "redirect_uri": {l.Params.Get("redirect_uri")}}
	if l.Params.Has("code_challenge") {
		form.Set("code_verifier", l.Verifier)
	}
	return form
}

func basic(id, secret string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+secret))
}

func TestRule4ACodeIsRedeemedOnceByItsOwner(t *testing.T) {
	t.Parallel()
	for engine, database := range map[string]string{"Postgres": "", "SQLite": filepath.Join(t.TempDir(), "op.db")} {
		t.Run(engine, func(t *testing.T) {
			w := start(t, harness.Options{Database: database, Path: "/id/v1", Clients: harness.Client("other") + harness.Client("public", "secret:") +
				harness.Client(harness.ClientID, "redirect_uris: ["+harness.RedirectURI+", "+otherRedirect+"]")})
			t.Run("among 50 at once", w.oneOfFiftyWins)
			t.Run("a replay revokes", w.aReplayRevokes)
			t.Run("a wrong claim", w.aWrongClaimLeavesTheCode)
			t.Run("redirect URIs", w.redirectURIsMatchExactly)
			t.Run("PKCE", w.pkceIsRequiredAndS256)
		})
	}
}

func (w *world) oneOfFiftyWins(t *testing.T) {
	form := w.redemption(t)
	var won atomic.Int32
	atOnce(t, 50, func(t harness.T, _ int) {
		if reply := w.app.Post(t, "/token", form); reply.Status == 200 {
			won.Add(1)
		} else if reply.Text("error") != "invalid_grant" {
			t.Fatalf("a loser got %d %s", reply.Status, reply.Body)
		}
	})
	want(t, "the number of winners", won.Load(), 1)
}

func (w *world) aReplayRevokes(t *testing.T) {
	form := w.redemption(t)
	access := w.app.Post(t, "/token", form).Text("access_token")
	wantError(t, w.App(t, "other").Post(t, "/token", form), 400, "invalid_grant")
	want(t, "userinfo after another client's try", w.app.Userinfo(t, access).Status, 200)
	wantError(t, w.app.Post(t, "/token", form), 400, "invalid_grant")
	wantError(t, w.app.Userinfo(t, access), 401, "invalid_token")
	wantError(t, w.app.Post(t, "/token", form), 400, "invalid_grant")
}

func (w *world) aWrongClaimLeavesTheCode(t *testing.T) {
	form := w.redemption(t)
	code := form.Get("code")
	wantError(t, w.App(t, "other").Post(t, "/token", form), 400, "invalid_grant")
	wantError(t, w.send(t, "POST", "/token", changed(form, "client_id", "public").Encode()), 400, "invalid_grant")
	wantError(t, w.send(t, "POST", "/token", form.Encode(), "Authorization", basic(harness.ClientID, "wrong")), 401, "invalid_client")
	for _, change := range [][]string{
		{"redirect_uri", otherRedirect},
		{"code_verifier", ""},
		{"code_verifier", oauth2.GenerateVerifier()},
		{"code_verifier", oauth2.S256ChallengeFromVerifier(form.Get("code_verifier"))},
		{"code", code[:len(code)-8] + "AAAAAAAA"},
		{"code", code[:22]},
	} {
		wantError(t, w.app.Post(t, "/token", changed(form, change...)), 400, "invalid_grant")
	}
	wantError(t, w.app.Post(t, "/token", changed(form, "redirect_uri", "")), 400, "invalid_request")
	want(t, "the owner's status", w.app.Post(t, "/token", form).Status, 200)
}

func (w *world) redirectURIsMatchExactly(t *testing.T) {
	const good = harness.RedirectURI
	for _, uri := range []string{
		"", good + "/", good + "x", good + "?a=1", good + "#f", good + "/../other", good + " ", strings.ToUpper(good), good[:len(good)-1],
		"https" + good[4:], "http://localhost:9/callback", "http://u@127.0.0.1:9/callback", "http://127.0.0.1:9/%63allback",
	} {
		for _, prompt := range []string{"", "none"} {
			page := w.begin(t, "eapi-bankid", "redirect_uri", uri, "prompt", prompt).page
			want(t, "the status", page.Expect("notice/bad_redirect").Status, 400)
		}
	}
}

func (w *world) pkceIsRequiredAndS256(t *testing.T) {
	without := []string{"code_challenge", "", "code_challenge_method", ""}
	for _, params := range [][]string{{"code_challenge_method", "plain"}, append(without, "client_id", "public")} {
		l := w.begin(t, "eapi-bankid", params...)
		l.refused(t, l.page, "invalid_request")
	}
	form := w.redemption(t, without...)
	wantError(t, w.app.Post(t, "/token", changed(form, "code_verifier", oauth2.GenerateVerifier())), 400, "invalid_grant")
	want(t, "the status without PKCE", w.app.Post(t, "/token", form).Status, 200)

	form = w.redemption(t, "code_challenge", oauth2.S256ChallengeFromVerifier("short"))
	wantError(t, w.app.Post(t, "/token", changed(form, "code_verifier", "short")), 400, "invalid_grant")
}

func TestClientsAuthenticateInTheirOwnWay(t *testing.T) {
	const secret, odd = harness.Secret, "a+secret/with%41-odd:marks-0123456789"
	w := start(t, harness.Options{Clients: withClients(
		harness.Client("basic", "token_endpoint_auth_method: client_secret_basic"),
		harness.Client("post", "token_endpoint_auth_method: client_secret_post"),
		harness.Client("public", "secret:"),
		harness.Client("odd", `secret: "`+odd+`"`),
	)})
	for name, c := range map[string]struct {
		client, header, body, query string
		status                      int
	}{
		"basic":                     {"shop", basic("shop", secret), "", "", 200},
		"post":                      {"shop", "", "&client_id=shop&client_secret=" + secret, "", 200},
		"none":                      {"public", "", "&client_id=public", "", 200},
		"none, in the header":       {"public", basic("public", ""), "", "", 200},
		"an encoded secret":         {"odd", basic("odd", url.QueryEscape(odd)), "", "", 200},
		"a raw secret":              {"odd", basic("odd", odd), "", "", 200},
		"nothing":                   {"shop", "", "", "", 401},
		"no secret":                 {"shop", "", "&client_id=shop", "", 401},
		"an empty secret":           {"shop", basic("shop", ""), "", "", 401},
		"a wrong secret":            {"shop", "", "&client_id=shop&client_secret=x" + secret, "", 401},
		"an unknown client":         {"shop", basic("nobody", secret), "", "", 401},
		"two clients":               {"shop", basic("basic", secret), "&client_id=shop", "", 401},
		"a broken header":           {"shop", "Basic !!!", "", "", 401},
		"post from a basic client":  {"basic", "", "&client_id=basic&client_secret=" + secret, "", 401},
		"basic from a post client":  {"post", basic("post", secret), "", "", 401},
		"a public client's secret":  {"public", basic("public", secret), "", "", 401},
		"two secrets":               {"shop", basic("shop", secret), "&client_secret=x" + secret, "", 400},
		"a secret in the URL":       {"shop", "", "&client_id=shop", "?client_secret=" + secret, 400},
		"a second code in capitals": {"shop", basic("shop", secret), "&CODE=x", "", 400},
	} {
		t.Run(name, func(t *testing.T) {
			reply := w.send(t, "POST", "/token"+c.query, w.redemption(t, "client_id", c.client).Encode()+c.body, "Authorization", c.header)
			want(t, "Cache-Control", reply.Header.Get("Cache-Control"), "no-store")
			want(t, "Content-Type", reply.Header.Get("Content-Type"), "application/json")
			switch c.status {
			case 200:
				want(t, "the reply", []any{reply.Status, reply.Text("token_type"), reply.Text("scope")}, "[200 Bearer openid]")
			case 400:
				wantError(t, reply, 400, "invalid_request")
			default:
				wantError(t, reply, 401, "invalid_client")
				wantIn(t, "WWW-Authenticate", reply.Header.Get("WWW-Authenticate"), "Basic")
			}
		})
	}
	t.Run("bad requests", func(t *testing.T) {
		form, auth := w.redemption(t), basic("shop", secret)
		for grant, code := range map[string]string{
			"": "invalid_request", "password": "unsupported_grant_type", "client_credentials": "unsupported_grant_type",
			"urn:ietf:params:oauth:grant-type:jwt-bearer": "unsupported_grant_type", "refresh_token": "unauthorized_client",
		} {
			wantError(t, w.app.Post(t, "/token", changed(form, "grant_type", grant)), 400, code)
		}
		wantError(t, w.app.Post(t, "/token", changed(form, "code", "")), 400, "invalid_request")
		wantError(t, w.send(t, "GET", "/token?"+form.Encode(), "", "Authorization", auth), 405, "invalid_request")
		wantError(t, w.send(t, "POST", "/token?"+form.Encode(), "", "Authorization", auth), 400, "invalid_request")
		wantError(t, w.send(t, "POST", "/token", "{}", "Authorization", auth, "Content-Type", "application/json"), 400, "invalid_request")
		want(t, "the status after all that", w.app.Post(t, "/token", form).Status, 200)
	})
}
