package claims

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func loginWithAllClaims() Login {
	return Login{Method: "freja", Identity: &upstream.Identity{
		Person: upstream.Person{
			Number: nin.Number{Country: "SE", Value: "199001012385"},
			Name:   "Person Ett", GivenName: "Person", MiddleName: "Test", FamilyName: "Ett", Nickname: "P",
			Birthdate: "1990-01-01", Gender: "female", Picture: "data:,", Email: "ett@example.se", Phone: "+46701740605", PhoneVerified: true,
			Address:      upstream.Address{Country: "SE"},
			Organisation: upstream.Organisation{Member: "org-ett", Name: "Example AB", Number: "5500000000"},
		},
		Attributes: map[string]json.RawMessage{"age": []byte("36")},
		Documents:  map[string]json.RawMessage{"document": []byte(`"AAAA"`)},
		Evidence: upstream.Evidence{
			Signature: "c2ln", OCSPResponse: "b2NzcA==", NotBefore: time.Unix(1000, 0).UTC(), NotAfter: time.Unix(2000, 0).UTC(), DeviceIP: "192.0.2.1",
		},
	}}
}

func release(t *testing.T, a RequestedClaims, l Login, strict bool) Released {
	t.Helper()
	r, err := a.Release(l, strict)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// assertClaims compares the names in set, without the Swedish prefix, with want.
func assertClaims(t *testing.T, what string, set Set, want string) {
	t.Helper()
	got := strings.Fields(strings.ReplaceAll(strings.Join(slices.Collect(maps.Keys(set)), " "), swedishClaim, ""))
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(strings.FieldsSeq(want))) {
		t.Errorf("%s: got %v, want %s", what, got, want)
	}
}

func TestWhatEachScopeGivesAndWhere(t *testing.T) {
	const names = "name given_name middle_name family_name birthdate"
	tests := map[string]struct {
		inBoth, inUserinfo, inSwedishIDToken string
		wants                                upstream.Wants
	}{
		"openid":          {},
		"profile":         {names + " nickname gender", "picture", "", upstream.WantName | upstream.WantBirthdate | upstream.WantGender | upstream.WantPhoto},
		"email":           {"email email_verified", "", "", upstream.WantEmail},
		"phone":           {"phone_number phone_number_verified", "", "", upstream.WantPhone},
		"address":         {"address", "", "", upstream.WantAddress},
		"nin":             {"nin nin_issuing_country", "", "", upstream.WantNumber},
		"attributes":      {"attributes", "", "", upstream.WantAttributes},
		"evidence":        {"", "evidence", "", upstream.WantEvidence},
		scopePersonInfo:   {names, "", "", upstream.WantName | upstream.WantBirthdate},
		scopePersonNumber: {"personalIdentityNumber", "", "personalIdentityNumber", upstream.WantNumber},
		scopeOrgID:        {"name orgAffiliation orgName orgNumber", "", "orgAffiliation", upstream.WantName | upstream.WantOrganisation},
	}
	for _, scope := range append(Scopes(), "openid") {
		ask, want := RequestedClaims{Scopes: []string{scope}}, tests[scope]
		standard, strict := release(t, ask, loginWithAllClaims(), false), release(t, ask, loginWithAllClaims(), true)
		assertClaims(t, scope+" in the ID token", standard.IDToken, want.inBoth)
		assertClaims(t, scope+" in userinfo", standard.Userinfo, want.inBoth+" "+want.inUserinfo)
		assertClaims(t, scope+" in a Swedish ID token", strict.IDToken, want.inSwedishIDToken)
		assertClaims(t, scope+" in Swedish userinfo", strict.Userinfo, want.inBoth+" "+want.inUserinfo)
		if ask.Wants() != want.wants {
			t.Errorf("%s fetches %b, want %b", scope, ask.Wants(), want.wants)
		}
	}
}

func TestClaimsAskedForByName(t *testing.T) {
	for _, c := range []struct {
		ask               RequestedClaims
		strict            bool
		idToken, userinfo string
	}{
		{RequestedClaims{IDToken: []string{"name"}, Userinfo: []string{"email", "unknown"}}, true, "name", "email"},
		{RequestedClaims{IDToken: []string{"name"}, Userinfo: []string{"email"}}, false, "name", "name email"},
		{RequestedClaims{Scopes: []string{"email"}, IDToken: []string{"email"}}, true, "email", "email email_verified"},
		{RequestedClaims{IDToken: []string{"picture", "evidence"}}, false, "", "picture evidence"},
		{RequestedClaims{IDToken: []string{"picture"}}, true, "picture", ""},
	} {
		r := release(t, c.ask, loginWithAllClaims(), c.strict)
		assertClaims(t, "ID token", r.IDToken, c.idToken)
		assertClaims(t, "userinfo", r.Userinfo, c.userinfo)
	}
	if wants := (RequestedClaims{IDToken: []string{"email"}, Userinfo: []string{NIN}}).Wants(); wants != upstream.WantEmail|upstream.WantNumber {
		t.Errorf("it fetches %b", wants)
	}
}

func TestValues(t *testing.T) {
	r := release(t, RequestedClaims{Scopes: Scopes(), IDToken: Names()}, loginWithAllClaims(), false)
	for name, want := range map[string]string{
		"name": `"Person Ett"`, "given_name": `"Person"`, "middle_name": `"Test"`, "family_name": `"Ett"`, "birthdate": `"1990-01-01"`,
		"email_verified": "false", "phone_number_verified": "true", "address": `{"country":"SE"}`,
		NIN: `"199001012385"`, "nin_issuing_country": `"SE"`, "attributes": `{"age":36}`, AuthnProvider: `"freja"`,
		swedishClaim + "orgAffiliation": `"org-ett@5500000000"`, swedishClaim + "authnEvidence": `"b2NzcA=="`,
		swedishClaim + "credentialValidFrom": "1000", swedishClaim + "credentialValidTo": "2000",
	} {
		if got := string(r.IDToken[name]); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	if got := string(r.Userinfo["attributes"]); got != `{"age":36,"document":"AAAA"}` {
		t.Errorf("attributes in userinfo: %s", got)
	}
}

func TestNothingIsGuessed(t *testing.T) {
	for number, want := range map[nin.Number]string{
		{}:                                     "",
		{Country: "SE", Value: "199001012385"}: "birthdate nin nin_issuing_country personalIdentityNumber",
		{Country: "SE", Value: "196003612386"}: "birthdate nin nin_issuing_country coordinationNumber",
		{Country: "NO", Value: "10915596784"}:  "nin nin_issuing_country",
	} {
		login := Login{Identity: &upstream.Identity{Person: upstream.Person{Number: number, Organisation: upstream.Organisation{Member: "org-ett"}}}}
		r := release(t, RequestedClaims{Scopes: Scopes(), IDToken: Names()}, login, false)
		assertClaims(t, "ID token", r.IDToken, want)
		assertClaims(t, "userinfo", r.Userinfo, want)
	}
}

func TestAClaimByNameNeedsItsScope(t *testing.T) {
	for scope, want := range map[string]string{
		"":         "",
		"openid":   "",
		"email":    "email email_verified",
		"nin":      "nin nin_issuing_country personalIdentityNumber coordinationNumber",
		"evidence": "evidence userSignature authnEvidence credentialValidFrom credentialValidTo deviceIp",
	} {
		allowed := Set{}
		for _, name := range append(Names(), "unknown") {
			if Allowed(name, []string{scope}) {
				allowed[name] = nil
			}
		}
		assertClaims(t, "with the scope "+scope, allowed, want+" authnProvider")
	}
}

func TestCustomClaimsAreAllButTheProtocolClaims(t *testing.T) {
	all := Set{}
	for _, name := range Names() {
		all[name] = []byte("1")
	}
	custom := all.CustomClaims()
	if len(custom) != len(catalog) {
		t.Errorf("got %d claims, want %d", len(custom), len(catalog))
	}
	for _, c := range catalog {
		if custom[c.name] == nil {
			t.Errorf("%s is missing", c.name)
		}
	}
}

func TestTheManualNamesEveryScopeAndClaim(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/claims.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range append(Scopes(), Names()...) {
		if short := name[strings.LastIndex(name, "/")+1:]; !strings.Contains(string(manual), short+"`") {
			t.Errorf("docs/reference/claims.md lacks %s", name)
		}
	}
}
