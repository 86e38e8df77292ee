package sampleapp_test

import (
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"

	"portvakt/internal/simulator/sampleapp"
	"portvakt/internal/testonly/assert"
)

// newProvider is a provider whose codes are "<PKCE challenge> <nonce>".
func newProvider(t *testing.T) string {
	key := assert.Must(rsa.GenerateKey(rand.Reader, 2048))
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	mux.Handle("/keys", &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: "k1", Algorithm: oidc.RS256}}})
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"issuer":"%[1]s","authorization_endpoint":"%[1]s/authorize","token_endpoint":"%[1]s/token",
			"jwks_uri":"%[1]s/keys","userinfo_endpoint":"%[1]s/userinfo"}`, server.URL)
	})
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		challenge, nonce, _ := strings.Cut(r.FormValue("code"), " ")
		if challenge != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) {
			http.Error(w, "wrong verifier", http.StatusBadRequest)
			return
		}
		claims := fmt.Sprintf(`{"iss":%q,"aud":"demo","sub":"s1","amr":["bankid"],"nonce":%q,"exp":%d}`,
			server.URL, nonce, time.Now().Add(time.Hour).Unix())
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"access_token":"a","token_type":"Bearer","id_token":%q}`, oidctest.SignIDToken(key, "k1", oidc.RS256, claims))
	})
	mux.HandleFunc("/userinfo", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"sub":"s1","name":"<b>Test</b>","address":{"country":"SE"}}`)
	})
	return server.URL
}

func TestLogins(t *testing.T) {
	mux := http.NewServeMux()
	app := httptest.NewServer(mux)
	defer app.Close()
	mux.Handle("/", sampleapp.New(sampleapp.Config{
		Issuer: newProvider(t), BaseURL: app.URL, ClientID: "demo", ClientSecret: "secret", Scopes: []string{"profile"},
	}))
	browser := &http.Client{
		Jar: assert.Must(cookiejar.New(nil)),
		CheckRedirect: func(to *http.Request, _ []*http.Request) error {
			if to.URL.Path == "/authorize" {
				return http.ErrUseLastResponse
			}
			return nil
		},
	}
	begin := func() url.Values {
		return assert.Must(assert.Must(browser.Get(app.URL + "/login?method=bankid")).Location()).Query()
	}
	code := func(login url.Values) string {
		return "code=" + url.QueryEscape(login.Get("code_challenge")+" "+login.Get("nonce"))
	}

	tabs := []url.Values{begin(), begin(), begin(), begin(), begin()}
	if got := tabs[0].Get("scope") + " " + tabs[0].Get("acr_values"); got != "openid profile method:bankid" {
		t.Errorf("asked for %q", got)
	}
	for _, c := range []struct {
		tab          int
		params, want string
	}{
		{1, code(tabs[1]), `data-claim="amr">bankid<`},
		{0, code(tabs[0]), `data-claim="name">&lt;b&gt;Test`},
		{0, code(tabs[0]), "unknown_state"},
		{2, code(tabs[2]) + "x", "has another login"},
		{3, "error=access_denied", `id="error">access_denied<`},
		{4, code(tabs[4]) + "&iss=https://example.com", "wrong_issuer"},
	} {
		resp := assert.Must(browser.Get(app.URL + "/callback?state=" + tabs[c.tab].Get("state") + "&" + c.params))
		if page := string(assert.Must(io.ReadAll(resp.Body))); !strings.Contains(page, c.want) {
			t.Errorf("%q is missing from %s", c.want, page)
		}
		address := resp.Request.URL.String()
		if page := string(assert.Must(io.ReadAll(assert.Must(browser.Get(address)).Body))); !strings.Contains(page, c.want) {
			t.Errorf("after a reload, %q is missing from %s", c.want, page)
		}
		assert.Same(t, "where another browser ends", assert.Must(http.Get(address)).Request.URL.Path, "/")
	}
}
