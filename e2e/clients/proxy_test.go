package clients

import (
	"crypto/rand"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// startProxy runs the manual's command in front of a backend that shows the headers it gets.
func startProxy(t *testing.T) *realApp {
	t.Helper()
	proxy := testenv.Program(t, "make bin/oauth2-proxy", "../../bin/oauth2-proxy", "oauth2-proxy")
	a := prepareApp(t, "proxy")
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, toJSON(object{"user": r.Header.Get("X-Forwarded-User"), "token": r.Header.Get("X-Forwarded-Access-Token")}))
	}))
	t.Cleanup(backend.Close)
	command := strings.Replace(strings.TrimSpace(examples(t)["sh"][0]), "\noauth2-proxy ", "\nexec \"$0\" ", 1)
	// The test has no TLS and no time to wait, and must see the token to know that it was replaced.
	command += " --cookie-secure=false --cookie-refresh=1s --pass-access-token --http-address=" + a.address
	a.run(exec.Command("sh", "-c", command, proxy), "BACKEND_URL="+backend.URL, "COOKIE_SECRET="+(rand.Text() + rand.Text())[:32])
	return a
}

func TestOAuth2Proxy(t *testing.T) {
	a := startProxy(t)
	a.wantCancelUnderstood("/")
	a.approveAs("accents")
	first := fromJSON(t, a.browser.Get(a.url+"/").Body)
	a.wantSubject(first["user"], 1)

	// A page's pictures and scripts are asked for at once, with one cookie, and each makes the proxy refresh.
	app, spent := a.App(t, "proxy"), first["token"]
	for range 2 {
		time.Sleep(2 * time.Second) // The proxy counts whole seconds.
		cookies := a.browser.Client.Jar.Cookies(assert.Must(url.Parse(a.url)))
		pages, errs := make([]*harness.Page, 4), make([]error, 4)
		var together sync.WaitGroup
		for i := range pages {
			together.Go(func() {
				errs[i] = harness.Try(func(t harness.T) {
					b := harness.NewBrowser(t)
					b.Client.Jar.SetCookies(assert.Must(url.Parse(a.url)), cookies)
					if i == 0 {
						b.Client.Jar = a.browser.Client.Jar
					}
					pages[i] = b.Get(a.url + "/picture")
				})
			})
		}
		together.Wait()
		for i, page := range pages {
			assert.Check(t, errs[i])
			shown := fromJSON(t, page.Body)
			if shown["token"] == spent {
				t.Fatal("the proxy could not refresh")
			}
			wantMembers(t, wantOK(t, app.Userinfo(t, shown["token"].(string))).JSON, object{"sub": first["user"]})
		}
		spent = fromJSON(t, pages[0].Body)["token"]
	}
	// A session that had died would have been replaced by a new login, unasked.
	a.wantSubject(first["user"], 1)
}
