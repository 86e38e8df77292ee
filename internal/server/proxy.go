package server

import (
	"net/http"
	"net/netip"
	"slices"
	"sync"
)

// noticingProxies logs the first request whose X-Forwarded-For is disregarded. Anyone can send one, so once is all.
func (s *Server) noticingProxies(next http.Handler) http.Handler {
	var once sync.Once
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if len(r.Header["X-Forwarded-For"]) > 0 {
			sender, _ := netip.ParseAddrPort(r.RemoteAddr)
			peer := sender.Addr().Unmap().WithZone("")
			if !slices.ContainsFunc(s.TrustedProxies, func(network netip.Prefix) bool { return network.Contains(peer) }) {
				once.Do(func() { s.warnOfProxy(peer) })
			}
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Server) warnOfProxy(peer netip.Addr) {
	// A public address may be a person's.
	from := "a public address"
	if peer.IsPrivate() || !peer.IsGlobalUnicast() {
		from = peer.String()
	}
	s.Log.Warn("X-Forwarded-For is ignored, since it comes from an address that is not in trusted_proxies; "+
		"if that is your proxy, add it, or every person seems to come from there", "from", from)
}
