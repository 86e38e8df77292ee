package server

import (
	"net/http"
	"net/netip"
	"slices"
	"sync"
)

// warnOfUntrustedProxy logs a warning when X-Forwarded-For comes from an address that is not a trusted proxy, which
// usually means that trusted_proxies is incomplete. It warns only once, because anyone can send that header.
func (s *Server) warnOfUntrustedProxy(next http.Handler) http.Handler {
	var once sync.Once
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if len(r.Header["X-Forwarded-For"]) > 0 {
			sender, _ := netip.ParseAddrPort(r.RemoteAddr)
			peer := sender.Addr().Unmap().WithZone("")
			if !slices.ContainsFunc(s.TrustedProxies, func(network netip.Prefix) bool { return network.Contains(peer) }) {
				once.Do(func() { s.logUntrustedProxy(peer) })
			}
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Server) logUntrustedProxy(peer netip.Addr) {
	// A public address may identify a person, so it is kept out of the log.
	from := "a public address"
	if peer.IsPrivate() || !peer.IsGlobalUnicast() {
		from = peer.String()
	}
	s.Log.Warn("X-Forwarded-For is ignored, since it comes from an address that is not in trusted_proxies; "+
		"if that is your proxy, add it, or every person seems to come from there", "from", from)
}
