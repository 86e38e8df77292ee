package clients

import (
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestACallersHostsMatchWholeNamesAndPorts(t *testing.T) {
	caller := &Caller{Hosts: []string{"app.example.se", "api.example.se", "*.towns.example.se", "keys.example.se:8443"}}
	for address, allowed := range map[string]bool{
		"https://app.example.se/jwks":            true,
		"https://APP.example.se:443/jwks":        true,
		"https://a.b.towns.example.se/":          true,
		"https://keys.example.se:8443/":          true,
		"https://keys.example.se/":               false,
		"https://app.example.se:8443/":           false,
		"https://a.towns.example.se:8443/":       false,
		"https://towns.example.se/":              false,
		"https://mytowns.example.se/":            false,
		"https://my.app.example.se/":             false,
		"https://app.example.se.example.com/":    false,
		"https://app.example.se@example.com/":    false,
		"https://example.com/a.towns.example.se": false,
		"https://ap\u0130.example.se/":           false,
		"https://ap%C4%B0.example.se/":           false,
		"https://api.example.se/":                true,
		"http://app.example.se/":                 false,
		"":                                       false,
	} {
		assert.Same(t, address, caller.mayCall(address), allowed)
	}
}

func TestAClientIsServedOnlyWhatItsEntryStillAllows(t *testing.T) {
	stored := &Client{
		RegisteredBy: "plane", Subject: PublicSubject, Methods: []string{"bankid"}, APIs: []string{"urn:a"},
		JWKSURI: "https://app.example.se/jwks", Introspects: []string{"other"},
	}
	entry := &Caller{Methods: []string{"bankid"}, Subjects: []string{PublicSubject}}
	served := Callers{"plane": entry}.Restrict(stored)
	if len(served.Methods) != 1 || len(served.Introspects) != 1 || len(served.APIs) != 0 || served.JWKSURI != "" {
		t.Errorf("without the API and the host, got %+v", served)
	}
	entry.Subjects = nil
	served = Callers{"plane": entry}.Restrict(stored)
	if len(served.Methods)+len(served.Introspects) != 0 {
		t.Errorf("without its kind of sub, got %+v", served)
	}
	if stored.Methods[0] != "bankid" || stored.APIs[0] != "urn:a" || stored.JWKSURI == "" {
		t.Errorf("the stored client has become %+v", stored)
	}
}
