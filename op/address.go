package op

import (
	"cmp"
	"iter"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"portvakt/internal/oauth"
)

// remoteAddress returns the sender's IP address. It reads proxy_header from the end, and returns the first address
// that is not a trusted proxy's. Entries before that one were written by the sender, and cannot be trusted.
func (p *Provider) remoteAddress(r *http.Request) netip.Addr {
	address := parseAddress(r.RemoteAddr)
	if !p.isProxy(address) {
		return address
	}
	header := cmp.Or(p.config.ProxyHeader, "X-Forwarded-For")
	for hop := range splitBackward(strings.Join(r.Header.Values(header), ","), ',') {
		if strings.EqualFold(header, "Forwarded") {
			hop = forwardedFor(hop)
		}
		forwarded := parseAddress(hop)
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

// forwardedFor returns the parameter "for" of one element of a Forwarded header (RFC 7239), or "".
func forwardedFor(element string) string {
	for pair := range splitBackward(element, ';') {
		name, value, _ := strings.Cut(pair, "=")
		if strings.EqualFold(name, "for") {
			// A port that begins with _ is obfuscated.
			node, _, _ := strings.Cut(strings.Trim(value, `"`), ":_")
			return node
		}
	}
	return ""
}

// splitBackward yields the trimmed parts of a header from the last to the first, and does not split a quoted string.
// Because it starts at the end, a quote that the sender left open cannot change how the proxies' parts are read.
func splitBackward(text string, separator byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		end, quoted := len(text), false
		for i := len(text) - 1; i >= 0; i-- {
			switch {
			case text[i] == '"':
				// Within a string, a quote after a backslash is escaped. The opening quote follows an equals sign.
				isEscaped := quoted && i > 0 && text[i-1] == '\\'
				quoted = !quoted || isEscaped
			case text[i] == separator && !quoted:
				if !yield(strings.TrimSpace(text[i+1 : end])) {
					return
				}
				end = i
			}
		}
		yield(strings.TrimSpace(text[:end]))
	}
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
