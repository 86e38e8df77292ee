package op

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/metrics"
	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/failover"
	"portvakt/upstream"
)

// A codeService redirects as an OpenID Provider does: to one registered address, with a code that works once.
type codeService struct{ finishes atomic.Int64 }

func (s *codeService) Method(*settings.Section) upstream.Method {
	return upstream.Method{Brand: upstream.OtherBrand, Redirector: s, FixedCallback: true}
}

func (*codeService) Check(context.Context) []upstream.Finding { return nil }

func (*codeService) Certificates() []upstream.Certificate { return nil }

func (*codeService) Begin(_ context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	query := url.Values{"redirect_uri": {req.ReturnURL}, "state": {req.StatePrefix + req.Reference}}
	return upstream.Redirect{URL: "https://idp.example.se/?" + query.Encode()}, upstream.State(req.Reference), nil
}

func (s *codeService) Finish(_ context.Context, state upstream.State, ret upstream.Return) (*upstream.Identity, error) {
	if ret.Segment != string(state) {
		return nil, upstream.Fail(upstream.Unverified, "the state is another login's")
	}
	s.finishes.Add(1)
	// The same return has time to arrive again.
	time.Sleep(100 * time.Millisecond)
	return &upstream.Identity{Key: upstream.ServiceKey("idp", "1"), UserID: "1", AMR: "pwd"}, nil
}

// startWithCodeServices runs a provider with two such upstreams, and returns its issuer.
func startWithCodeServices(t *testing.T, service *codeService) string {
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	issuer := "http://" + server.Listener.Addr().String()
	path := filepath.Join(t.TempDir(), "op.yaml")
	assert.Check(t, os.WriteFile(path, []byte(`
issuer: `+issuer+`
database: op.db
master_key: `+strings.Repeat("AQIDBAUGBwgJCgsM", 3)[:43]+`=
keys: {algorithms: [ES256]}
upstreams: {first: {type: code}, second: {type: code}}
methods: {first: {upstream: first}, second: {upstream: second}}
clients: [{id: shop, redirect_uris: [https://shop.example.se/cb], methods: [first], secret: a-secret-that-is-long-enough-for-it, id_token_signed_response_alg: ES256}]
`), 0o600))
	observer := metrics.New("test")
	cfg, err := config.Load(path, config.Host{
		Types:     map[string]upstream.Opener{"code": func(*settings.Section, upstream.Env) upstream.Service { return service }},
		LookupEnv: os.LookupEnv,
		Observe:   observer.Upstream,
		NewLog:    func(slog.Level, bool) *slog.Logger { return slog.New(slog.DiscardHandler) },
	})
	assert.Check(t, err)
	replica, err := cluster.Join(t.Context(), cfg, true)
	assert.Check(t, err)
	t.Cleanup(replica.Close)
	server.Config.Handler = assert.Must(New(cfg, replica, observer))
	server.Start()
	return issuer
}

func TestAFixedCallbackAddress(t *testing.T) {
	service := &codeService{}
	issuer := startWithCodeServices(t, service)
	browser := &http.Client{
		Jar:           assert.Must(cookiejar.New(nil)),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	get := func(address string) (status int, next *url.URL) {
		resp := assert.Must(browser.Get(address))
		resp.Body.Close()
		return resp.StatusCode, assert.Must(url.Parse(resp.Header.Get("Location")))
	}
	begin := func() url.Values {
		_, away := get(issuer + "/authorize?client_id=shop&response_type=code&scope=openid&redirect_uri=https://shop.example.se/cb")
		return away.Query()
	}
	sent, other := begin(), begin()
	address := issuer + "/upstream/first/callback"
	assert.Same(t, "the addresses of two logins", []string{sent.Get("redirect_uri"), other.Get("redirect_uri")}, []string{address, address})

	state := sent.Get("state")
	reference, segment, _ := failover.ParseState(state)
	_, otherSegment, _ := failover.ParseState(other.Get("state"))
	prefix := strings.TrimSuffix(state, segment)
	for wrong, want := range map[string]int{
		address:                                              http.StatusBadRequest,
		address + "?state=" + reference:                      http.StatusBadRequest,
		address + "?state=ffxy":                              http.StatusGone,
		address + "?state=" + state + "&state=":              http.StatusBadRequest,
		address + "?state=" + prefix + otherSegment:          http.StatusBadRequest,
		issuer + "/upstream/second/callback?state=" + state:  http.StatusBadRequest,
		issuer + "/upstream/unknown/callback?state=" + state: http.StatusNotFound,
		issuer + "/callback/" + reference + "/" + segment:    http.StatusBadRequest,
	} {
		status, _ := get(wrong)
		assert.Same(t, "the status of "+wrong, status, want)
	}
	assert.Same(t, "codes redeemed by wrong returns", service.finishes.Load(), 0)

	var codes atomic.Int64
	var repeats sync.WaitGroup
	for range 8 {
		repeats.Go(func() {
			if _, next := get(address + "?code=c&state=" + state); next.Query().Has("code") {
				codes.Add(1)
			}
		})
	}
	repeats.Wait()
	assert.Same(t, "codes redeemed and given for one return, brought eight times", []int64{service.finishes.Load(), codes.Load()}, []int64{1, 1})
}
