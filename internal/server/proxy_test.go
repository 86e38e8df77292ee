package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestAnUntrustedProxyIsLoggedOnce(t *testing.T) {
	t.Parallel()
	for peer, want := range map[string]string{"172.17.0.1:4711": "from=172.17.0.1", "[::1]:4711": "from=::1", "192.0.2.1:4711": `from="a public address"`} {
		var log strings.Builder
		s := &Server{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, Log: slog.New(slog.NewTextHandler(&log, nil))}
		handler := s.warnOfProxyMistakes(textHandler("provider"))
		send := func(peer string, forwarded ...string) {
			answer := httptest.NewRecorder()
			handler.ServeHTTP(answer, &http.Request{RemoteAddr: peer, URL: &url.URL{}, Header: http.Header{"X-Forwarded-For": forwarded}})
			expect(t, answer.Body.String(), "provider")
		}
		send(peer)
		send("[::ffff:10.0.0.1]:4711", "198.51.100.7")
		assert.Same(t, "the log so far", log.String(), "")
		send(peer, "198.51.100.7")
		send(peer, "198.51.100.7")
		expect(t, log.String(), want)
		assert.Same(t, "warnings", strings.Count(log.String(), "trusted_proxies"), 1)
		assert.Same(t, "shows the person's address", strings.Contains(log.String(), "198.51.100.7"), false)
	}
}

func TestAProxyWithoutTheNamedHeaderIsLogged(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ setting, path, sent, want string }{
		{"X-Forwarded-For", "/", "Forwarded", "sent=Forwarded"},
		{"X-Forwarded-For", "/", "X-Real-IP", "sent=X-Real-Ip"},
		{"X-Real-IP", "/", "X-Forwarded-For", "sent=X-Forwarded-For"},
		{"X-Real-IP", "/id/authorize", "Accept", "does not send"},
		{"X-Real-IP", "/jwks", "Accept", ""},
		{"x-real-ip", "/authorize", "X-Real-IP", ""},
	} {
		var log strings.Builder
		s := &Server{ProxyHeader: c.setting, TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, Log: slog.New(slog.NewTextHandler(&log, nil))}
		r := &http.Request{RemoteAddr: "10.0.0.1:4711", URL: &url.URL{Path: c.path}, Header: http.Header{}}
		r.Header.Set(c.sent, "192.0.2.1")
		s.warnOfProxyMistakes(textHandler("")).ServeHTTP(httptest.NewRecorder(), r)
		if !strings.Contains(log.String(), c.want) || (c.want == "") != (log.Len() == 0) {
			t.Errorf("%v: got %q", c, log.String())
		}
	}
}
