package server

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
)

// warnOfProxyMistakes logs a warning when a request shows that trusted_proxies or proxy_header does not fit the proxy,
// so that every person would seem to come from the proxy's address. It gives each warning only once, because anyone can
// send the headers.
func (s *Server) warnOfProxyMistakes(next http.Handler) http.Handler {
	expected := cmp.Or(s.ProxyHeader, "X-Forwarded-For")
	candidates := []string{expected, "X-Forwarded-For", "Forwarded", "X-Real-IP", "CF-Connecting-IP", "True-Client-IP"}
	for i, name := range candidates {
		candidates[i] = http.CanonicalHeaderKey(name)
	}
	var untrusted, otherHeader, noHeader sync.Once
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sender, _ := netip.ParseAddrPort(r.RemoteAddr)
		peer := sender.Addr().Unmap().WithZone("")
		trusted := slices.ContainsFunc(s.TrustedProxies, func(network netip.Prefix) bool { return network.Contains(peer) })
		sent := slices.IndexFunc(candidates, func(name string) bool { return len(r.Header[name]) > 0 })
		switch {
		case !trusted && sent >= 0:
			untrusted.Do(func() { s.logUntrustedProxy(peer, candidates[sent]) })
		case trusted && sent > 0:
			otherHeader.Do(func() {
				s.Log.Warn("a trusted proxy sends the person's address in another header than proxy_header names; "+
					"set proxy_header to the one that your proxy writes, or every person seems to come from the proxy",
					"proxy_header", expected, "sent", candidates[sent])
			})
		// A proxy's own health checks have no such header, so only the start of a login counts.
		case trusted && sent < 0 && strings.HasSuffix(r.URL.Path, "/authorize"):
			noHeader.Do(func() {
				s.Log.Warn("a trusted proxy does not send the person's address; "+
					"have it write the header that proxy_header names, or every person seems to come from the proxy",
					"proxy_header", expected)
			})
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Server) logUntrustedProxy(peer netip.Addr, header string) {
	// A public address may identify a person, so it is kept out of the log.
	from := "a public address"
	if peer.IsPrivate() || !peer.IsGlobalUnicast() {
		from = peer.String()
	}
	s.Log.Warn(header+" is ignored, since it comes from an address that is not in trusted_proxies; "+
		"if that is your proxy, add it, or every person seems to come from there", "from", from)
}
