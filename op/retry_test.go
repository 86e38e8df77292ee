package op

import (
	"encoding/json"
	"html"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/metrics"
	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

const (
	localIssuer = "https://id.example.se"
	localSecret = "a-secret-that-is-long-enough-for-it"
)

// A localBrowser calls a provider without a network, so that a test can run in virtual time.
type localBrowser struct {
	provider *Provider
	jar      *cookiejar.Jar
	header   http.Header
}

// newLocalBrowser returns a browser of a new provider, which lets one login start in a minute.
func newLocalBrowser(t *testing.T) *localBrowser {
	path := filepath.Join(t.TempDir(), "op.yaml")
	assert.Check(t, os.WriteFile(path, []byte(`
issuer: `+localIssuer+`
database: op.db
master_key: `+strings.Repeat("AQIDBAUGBwgJCgsM", 3)[:43]+`=
keys: {algorithms: [ES256]}
rate_limit: 1
upstreams: {first: {type: code}}
methods: {first: {upstream: first}}
clients: [{id: shop, redirect_uris: [https://shop.example.se/cb], methods: [first], secret: `+localSecret+`}]
`), 0o600))
	observer := metrics.New("test")
	cfg := assert.Must(config.Load(path, config.Host{
		Types:     map[string]upstream.Opener{"code": func(*settings.Section, upstream.Env) upstream.Service { return &codeService{} }},
		LookupEnv: os.LookupEnv,
		Observe:   observer.Upstream,
		NewLog:    func(slog.Level, bool) *slog.Logger { return slog.New(slog.DiscardHandler) },
	}))
	replica := assert.Must(cluster.Join(t.Context(), cfg, true))
	t.Cleanup(replica.Close)
	b := &localBrowser{provider: assert.Must(New(cfg, replica, observer))}
	return b.another()
}

func (b *localBrowser) another() *localBrowser {
	return &localBrowser{provider: b.provider, jar: assert.Must(cookiejar.New(nil)), header: http.Header{}}
}

// send makes a GET, or a POST if there is a form.
func (b *localBrowser) send(path string, form url.Values) *httptest.ResponseRecorder {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	r := httptest.NewRequest(method, localIssuer+path, strings.NewReader(form.Encode()))
	r.Header = b.header.Clone()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for _, cookie := range b.jar.Cookies(r.URL) {
		r.AddCookie(cookie)
	}
	w := httptest.NewRecorder()
	b.provider.ServeHTTP(w, r)
	b.jar.SetCookies(r.URL, w.Result().Cookies())
	return w
}

// retry follows the page's link or form that tries again.
func (b *localBrowser) retry(t *testing.T, page *httptest.ResponseRecorder) *httptest.ResponseRecorder {
	t.Helper()
	body := page.Body.String()
	if link := regexp.MustCompile(`<a id="retry"[^>]* href="(.*?)"`).FindStringSubmatch(body); link != nil {
		return b.send(html.UnescapeString(link[1]), nil)
	}
	form := regexp.MustCompile(`(?s)<form method="post" action="(.*?)">(.*?)<button id="retry"`).FindStringSubmatch(body)
	if form == nil {
		t.Fatalf("there is no way to try again in %s", body)
	}
	fields := url.Values{}
	for _, field := range regexp.MustCompile(`name="(.*?)" value="(.*?)"`).FindAllStringSubmatch(form[2], -1) {
		fields.Add(field[1], html.UnescapeString(field[2]))
	}
	return b.send(form[1], fields)
}

// outcome returns the notice that a response shows, or the host that it redirects to.
func outcome(w *httptest.ResponseRecorder) string {
	if notice := regexp.MustCompile(`data-notice="(.*?)"`).FindStringSubmatch(w.Body.String()); notice != nil {
		return notice[1]
	}
	return assert.Must(url.Parse(w.Header().Get("Location"))).Host
}

func plainRequest() url.Values {
	return url.Values{"client_id": {"shop"}, "response_type": {"code"}, "scope": {"openid"}, "redirect_uri": {"https://shop.example.se/cb"}}
}

// push returns the parameters that bring a newly pushed request to the authorization endpoint.
func (b *localBrowser) push(t *testing.T) url.Values {
	form := plainRequest()
	form.Set("client_secret", localSecret)
	var pushed struct {
		URI string `json:"request_uri"`
	}
	assert.Check(t, json.Unmarshal(b.send(parPath, form).Body.Bytes(), &pushed))
	return url.Values{"client_id": {"shop"}, "request_uri": {pushed.URI}}
}

func TestTryingAgainLater(t *testing.T) {
	const started = "idp.example.se"
	for _, c := range []struct {
		name           string
		pushed, posted bool
		// before is how long the browser takes to come, and after how long it waits to try again.
		before, after time.Duration
		want          string
	}{
		{name: "posted", posted: true, after: 2 * time.Minute, want: started},
		{name: "pushed", pushed: true, before: 80 * time.Second, after: 5 * time.Minute, want: started},
		{name: "pushed and posted", pushed: true, posted: true, after: 2 * time.Minute, want: started},
		{name: "brought too late", pushed: true, before: 91 * time.Second, after: time.Minute, want: "expired"},
		{name: "tried again too late", pushed: true, after: 10 * time.Minute, want: "expired"},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b, params := newLocalBrowser(t), plainRequest()
				if c.pushed {
					params = b.push(t)
				}
				time.Sleep(c.before)
				assert.Same(t, "someone else's login", outcome(b.another().send(authorizePath, plainRequest())), started)
				path, form := authorizePath+"?"+params.Encode(), url.Values(nil)
				if c.posted {
					path, form = authorizePath, params
				}
				refusal := b.send(path, form)
				assert.Same(t, "the first try", outcome(refusal), "too_many")
				time.Sleep(c.after)
				assert.Same(t, "the second try", outcome(b.retry(t, refusal)), c.want)
			})
		})
	}
}

func TestOnlyTheRefusedBrowserGetsMoreTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newLocalBrowser(t)
		path := authorizePath + "?" + b.push(t).Encode()
		b.another().send(authorizePath, plainRequest())
		assert.Same(t, "the first try", outcome(b.send(path, nil)), "too_many")
		time.Sleep(2 * time.Minute)
		assert.Same(t, "another browser", outcome(b.another().send(path, nil)), "expired")
	})
}

func TestContinueOverrulesOnlyAGuess(t *testing.T) {
	const started, refused = "idp.example.se", "preview"
	fetch := func(dest, mode, accept string) http.Header {
		return http.Header{"Sec-Fetch-Dest": {dest}, "Sec-Fetch-Mode": {mode}, "Accept": {accept}}
	}
	for name, c := range map[string]struct {
		header               http.Header
		first, afterContinue string
	}{
		"service worker": {fetch("empty", "same-origin", "text/html,*/*;q=0.8"), started, ""},
		"script":         {fetch("empty", "cors", "*/*"), refused, started},
		"link preview":   {http.Header{"User-Agent": {"Slackbot 1.0"}}, refused, started},
		"image":          {fetch("image", "no-cors", "image/*"), refused, refused},
		"prefetch":       {http.Header{"Sec-Purpose": {"prefetch"}}, refused, refused},
	} {
		t.Run(name, func(t *testing.T) {
			b := newLocalBrowser(t)
			b.header = c.header
			page := b.send(authorizePath+"?"+plainRequest().Encode(), nil)
			assert.Same(t, "the first answer", outcome(page), c.first)
			if c.first == refused {
				assert.Same(t, "after Continue", outcome(b.retry(t, page)), c.afterContinue)
			}
		})
	}
}
