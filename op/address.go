package op

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"portvakt/internal/oauth"
)

// remoteAddress returns the sender's IP address. It reads X-Forwarded-For from the end, and returns the first address
// that is not a trusted proxy's. Entries before that one were written by the sender, and cannot be trusted.
func (p *Provider) remoteAddress(r *http.Request) netip.Addr {
	address := parseAddress(r.RemoteAddr)
	if !p.isProxy(address) {
		return address
	}
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		forwarded := parseAddress(strings.TrimSpace(hop))
		if !forwarded.IsValid() {
			break
		}
		address = forwarded
		if !p.isProxy(address) {
			break
		}
	}
	return address
}

func (p *Provider) isProxy(address netip.Addr) bool {
	return slices.ContainsFunc(p.config.TrustedProxies, func(network netip.Prefix) bool { return network.Contains(address) })
}

// parseAddress takes an address with or without brackets and a port, since proxies differ.
func parseAddress(text string) netip.Addr {
	address, err := netip.ParseAddr(strings.Trim(text, "[]"))
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

// limitStarts counts the start of a login against rate_limit, and fails if the sender's address is over the limit.
func (p *Provider) limitStarts(r *http.Request) error {
	if p.starts.Allow(p.remoteAddress(r), "") {
		return nil
	}
	return oauth.Errorf(oauth.TemporarilyUnavailable, "too many logins were started from this address; wait a minute").
		WithStatus(http.StatusTooManyRequests).WithSettingHint("rate_limit")
}
