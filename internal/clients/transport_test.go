package clients

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestARedirectURIMayBeRedeemedAsABrowserWritesIt(t *testing.T) {
	for pair, same := range map[[2]string]bool{
		{"https://shop.example.se", "https://shop.example.se/"}:           true,
		{"https://shop.example.se/", "https://shop.example.se"}:           true,
		{"https://shop.example.se?a=1", "https://shop.example.se/?a=1"}:   true,
		{"HTTPS://Shop.example.se:443/cb", "https://shop.example.se/cb"}:  true,
		{"se.example.app://callback", "se.example.app://callback/"}:       true,
		{"https://shop.example.se/cb", "https://shop.example.se/cb/"}:     false,
		{"https://shop.example.se/cb", "https://shop.example.se/CB"}:      false,
		{"https://shop.example.se/cb?a=1", "https://shop.example.se/cb"}:  false,
		{"https://shop.example.se:80/cb", "https://shop.example.se/cb"}:   false,
		{"https://shop.example.se:8443/cb", "https://shop.example.se/cb"}: false,
		{"https://shop.example.se", "http://shop.example.se"}:             false,
	} {
		assert.Same(t, pair[0]+" and "+pair[1], SameRedirectURI(pair[0], pair[1]), same)
	}
}

func TestWhatMayNotSurviveItsTransportIsWarnedOf(t *testing.T) {
	at := func(path string) Client { return Client{RedirectURIs: []string{"https://shop.example.se" + path}} }
	for want, c := range map[string]Client{
		"":                at("/a..b/c%20d"),
		"has a query":     at("/cb?tenant=1"),
		"gets it twice":   at("/cb?state=1"),
		"browsers remove": at("/a/../cb"),
		"percent-encode":  at("/{tenant}/cb"),
		"has a colon":     {ID: "urn:shop", AuthMethod: SecretBasic},
		"printable ASCII": {PlainSecret: "lösenord", AuthMethod: SecretBasic},
	} {
		got := ""
		for _, warning := range c.Warnings() {
			got += warning.Message
		}
		if !strings.Contains(got, want) || (want == "") != (got == "") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
