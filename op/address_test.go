package op

import (
	"net/http"
	"net/netip"
	"testing"

	"portvakt/internal/config"
)

func TestAddressIsTheLastThatNoProxyHas(t *testing.T) {
	p := &Provider{config: &config.Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fe80::/10")}}}
	const proxy = "10.0.0.1:4711"
	for name, c := range map[string]struct {
		peer      string
		forwarded []string
		want      string
	}{
		"no proxy":                 {"192.0.2.1:4711", nil, "192.0.2.1"},
		"a stranger's word":        {"192.0.2.1:4711", []string{"192.0.2.2"}, "192.0.2.1"},
		"a proxy that says none":   {proxy, nil, "10.0.0.1"},
		"a proxy":                  {proxy, []string{"192.0.2.2"}, "192.0.2.2"},
		"two proxies":              {proxy, []string{"192.0.2.2 , 10.0.0.2"}, "192.0.2.2"},
		"only proxies":             {proxy, []string{"10.0.0.3, 10.0.0.2"}, "10.0.0.3"},
		"the sender's own entries": {proxy, []string{"nonsense, 192.0.2.3, 10.0.0.9, 192.0.2.2"}, "192.0.2.2"},
		"a header for each hop":    {proxy, []string{"192.0.2.3", "192.0.2.2", "10.0.0.2"}, "192.0.2.2"},
		"a hop that is no address": {proxy, []string{"192.0.2.3, unknown"}, "10.0.0.1"},
		"a port":                   {proxy, []string{"192.0.2.2:4711"}, "192.0.2.2"},
		"IPv6":                     {proxy, []string{"2001:DB8::1"}, "2001:db8::1"},
		"IPv6 with a port":         {proxy, []string{"[2001:db8::1]:4711"}, "2001:db8::1"},
		"IPv6 in brackets":         {proxy, []string{"[2001:db8::1]"}, "2001:db8::1"},
		"IPv4 within IPv6":         {"[::ffff:10.0.0.1]:4711", []string{"::ffff:192.0.2.2"}, "192.0.2.2"},
		"zones":                    {"[fe80::1%eth0]:4711", []string{"2001:db8::1%<b>"}, "2001:db8::1"},
	} {
		got := p.remoteAddress(&http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}})
		if got.String() != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}

func TestOnlyTheNamedHeaderIsRead(t *testing.T) {
	for _, c := range []struct{ header, value, want string }{
		{"x-real-ip", "192.0.2.2", "192.0.2.2"},
		{"X-Real-IP", "", "10.0.0.1"},
		{"Forwarded", "for=192.0.2.2", "192.0.2.2"},
		{"forwarded", `proto=https; For="[2001:db8::1]:4711";by=10.0.0.1`, "2001:db8::1"},
		{"Forwarded", `for="192.0.2.2:_port"`, "192.0.2.2"},
		{"Forwarded", "for=192.0.2.9, for=192.0.2.2, for=10.0.0.2", "192.0.2.2"},
		{"Forwarded", "for=192.0.2.9, for=unknown", "10.0.0.1"},
		{"Forwarded", "for=192.0.2.9, proto=https", "10.0.0.1"},
		{"Forwarded", `for=192.0.2.9;x=", for=192.0.2.2`, "192.0.2.2"},
		{"Forwarded", `for=192.0.2.2;host="a,for=192.0.2.9;b"`, "192.0.2.2"},
		{"Forwarded", `for=192.0.2.2;host="a;for=192.0.2.9;\",for=192.0.2.9;\\"`, "192.0.2.2"},
	} {
		p := &Provider{config: &config.Config{ProxyHeader: c.header, TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}
		r := &http.Request{RemoteAddr: "10.0.0.1:4711", Header: http.Header{"X-Forwarded-For": {"192.0.2.8"}}}
		r.Header.Set(c.header, c.value)
		if got := p.remoteAddress(r); got.String() != c.want {
			t.Errorf("%s: %s: got %v, want %s", c.header, c.value, got, c.want)
		}
	}
}
