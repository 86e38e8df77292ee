package dpop

import "testing"

func TestNormalizeURL(t *testing.T) {
	const plain = "https://id.example.se/token"
	for address, same := range map[string]bool{
		"HTTPS://ID.Example.SE/token":         true,
		"https://id.example.se:443/token?a#b": true,
		"https://id.example.se:/a/../%74oken": true,
		"https://id.example.se:80/token":      false,
		"https://id.example.se:8443/token":    false,
		"http://id.example.se:443/token":      false,
		"https://id.example.se/token/":        false,
		"https://someone@id.example.se/token": false,
		"/token":                              false,
	} {
		if got := normalizeURL(address); (got == plain) != same {
			t.Errorf("%s is spelt %q", address, got)
		}
	}
}
