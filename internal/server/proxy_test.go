package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestAnUntrustedProxyIsLoggedOnce(t *testing.T) {
	t.Parallel()
	for peer, want := range map[string]string{"172.17.0.1:4711": "from=172.17.0.1", "[::1]:4711": "from=::1", "192.0.2.1:4711": `from="a public address"`} {
		var log strings.Builder
		s := &Server{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, Log: slog.New(slog.NewTextHandler(&log, nil))}
		handler := s.warnOfUntrustedProxy(textHandler("provider"))
		send := func(peer string, forwarded ...string) {
			answer := httptest.NewRecorder()
			handler.ServeHTTP(answer, &http.Request{RemoteAddr: peer, Header: http.Header{"X-Forwarded-For": forwarded}})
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
