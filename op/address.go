package op

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"portvakt/internal/oauth"
)

// address returns the sender's address: the last one in the chain that no trusted proxy has.
// Whatever stands before it in X-Forwarded-For is the sender's own word.
func (p *Provider) address(r *http.Request) netip.Addr {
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
		if address = forwarded; !p.isProxy(address) {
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

// countStart counts a login start against rate_limit.
func (p *Provider) countStart(r *http.Request) error {
	if p.starts.Allow(p.address(r), "") {
		return nil
	}
	return oauth.Errorf(oauth.TemporarilyUnavailable, "too many logins were started from this address; wait a minute").
		WithStatus(http.StatusTooManyRequests).WithSettingHint("rate_limit")
}
