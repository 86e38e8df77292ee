package oidc

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestEachProfileReadsItsProvidersClaims(t *testing.T) {
	t.Parallel()
	type want struct {
		key         upstream.PersonKey
		amr         string
		brand       upstream.Brand
		level       upstream.Level
		name, birth string
	}
	for name, c := range map[string]struct {
		upstream, method string
		claims           object
		// sent holds parameters that the request must have.
		sent map[string]string
		want want
	}{
		"idporten": {
			"profile: idporten", "level: high", object{"pid": norwegian, "acr": "idporten-loa-high", "amr": "BankID"},
			map[string]string{"acr_values": "idporten-loa-high", "scope": "openid profile"},
			want{"nin:NO:" + norwegian, "idporten", upstream.IDPorten, upstream.Level4, "", ""},
		},
		"idporten, overridden": {
			"profile: idporten, scopes: none", "amr: norbankid, require_claims: {amr: BankID}, level: none, nin: {claim: x, country: DK}",
			object{"x": dane, "amr": []string{"BankID"}}, map[string]string{"acr_values": "", "scope": "openid"},
			want{"nin:DK:" + dane, "norbankid", upstream.NorwegianBankID, upstream.NoLevel, "", ""},
		},
		"idura's BankID": {
			"profile: idura", "eid: bankid", object{"identityscheme": "sebankid", "ssn": swede, "name": "Test Person"},
			map[string]string{"acr_values": "urn:grn:authn:se:bankid", "scope": "openid"},
			want{"nin:SE:" + swede, "bankid", upstream.BankID, upstream.Level3, "Test Person", ""},
		},
		"idura's Norwegian BankID": {
			"profile: idura", "eid: norbankid, level: high",
			object{"identityscheme": "nobankid-oidc", "socialno": norwegian, "authenticationtype": "urn:grn:authn:no:bankid:high"},
			map[string]string{"acr_values": "urn:grn:authn:no:bankid:high", "scope": "openid ssn"},
			want{"nin:NO:" + norwegian, "norbankid", upstream.NorwegianBankID, upstream.Level4, "", ""},
		},
		"idura's MitID": {
			"profile: idura", "amr: mitid", object{"identityscheme": "dkmitid", "cprNumberIdentifier": dane},
			map[string]string{"acr_values": "urn:grn:authn:dk:mitid:substantial"},
			want{"nin:DK:" + dane, "mitid", upstream.MitID, upstream.NoLevel, "", ""},
		},
		"idura's Vipps": {
			"profile: idura", "eid: vipps", object{"identityscheme": "novippslogin", "socialno": norwegian}, nil,
			want{"nin:NO:" + norwegian, "vipps", upstream.Vipps, upstream.NoLevel, "", ""},
		},
		"idura's Finnish eID": {
			"profile: idura", "eid: ftn", object{"identityscheme": "fitupas", "hetu": finn, "name": "_19", "given_name": "Test", "family_name": "Suomi"}, nil,
			want{"nin:FI:" + finn, "ftn", upstream.FTN, upstream.Level3, "Test Suomi", ""},
		},
		"signaturgruppen": {
			"profile: signaturgruppen, parameters: {language: da}", "",
			object{
				"idp": "mitid", "loa": "https://data.gov.dk/concept/core/nsis/Substantial", "dk.cpr": dane,
				"mitid.identity_name": "NAVNE & ADRESSEBESKYTTET", "mitid.date_of_birth": "1948-12-25",
			},
			map[string]string{"acr_values": "", "scope": "openid mitid ssn", "language": "da", "idp_params": `{"mitid":{"loa_value":"substantial"}}`},
			want{"nin:DK:" + dane, "mitid", upstream.MitID, upstream.Level3, "", "1948-12-25"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			p.claims = c.claims
			method := p.method(withSecret+", "+c.upstream, c.method)
			id := p.mustLogin(method)
			assert.Same(t, "the result", want{id.Key, id.AMR, method.Brand, id.Level, id.Person.Name, id.Person.Birthdate}, c.want)
			for name, value := range c.sent {
				assert.Same(t, name, p.request.Get(name), value)
			}
		})
	}
}

func TestTheFinnishProfile(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.keyFile("sig.pem")
	key := p.keyFile("enc.pem")
	p.wrapToken = func(claims object) string { return encryptTo(key, p.sign(claims)) }
	p.claims = object{"acr": "http://ftn.ficora.fi/2017/loa2", "urn:oid:1.2.246.21": finn, "urn:oid:2.5.4.4": "Suomi"}
	method := p.method("profile: ftn, client_id: us, client_key: sig.pem, encryption_key: enc.pem, parameters: {ftn_spname: Shop}", "")
	identity := p.mustLogin(method)
	assert.Same(t, "the result", []any{identity.Level, identity.Person.FamilyName, method.CommonKey}, []any{upstream.Level3, "Suomi", true})
	assert.Same(t, "the service's name in the request object", claimsOf(p.request.Get("request"))["ftn_spname"], "Shop")
	assert.Same(t, "the assertion's audience", claimsOf(p.tokenRequest.PostForm.Get("client_assertion"))["aud"], any(p.URL+"/token"))

	p.claims["acr"] = "http://ftn.ficora.fi/2017/loatest2"
	_, err := p.login(method)
	wantFailure(t, err, upstream.LevelTooLow, "loatest2")
}

func TestIdfyedsProfile(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.claims = object{"amr": "diglias", "auth_time": nil}
	method := p.method(withSecret+", profile: idfyed", "")
	assert.Same(t, "amr and brand", []any{p.mustLogin(method).AMR, method.Brand}, []any{"diglias", upstream.Idfyed})
	assert.Same(t, "the secret in the form", p.tokenRequest.PostForm.Get("client_secret"), "s3cret")
	_, err := p.login(p.method(withSecret+", profile: idfyed", "eid: bankid"))
	wantFailure(t, err, upstream.Rejected, "amr")
	_, err = p.login(p.method(withSecret+", profile: idfyed", "amr: bankid"))
	wantFailure(t, err, upstream.Rejected, "amr")
	p.mustLogin(p.method(withSecret+", profile: idfyed", "amr: bankid, require_claims: none, claims: none"))
}

// An operator never sees the problems in a profile's own file, so this looks for them.
func TestProfilesHaveOnlyKnownSettings(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	for _, name := range profileNames() {
		eids := assert.Must(loadProfile(name)).Section("eids").Keys()
		if len(eids) == 0 {
			eids = []string{""}
		}
		for _, eid := range eids {
			method := ""
			if eid != "" {
				method = "eid: " + eid
			}
			opened, _, _ := p.read("profile: "+name, method)
			profile := opened.(*service).profile
			if err := profile.Err(); err != nil {
				// The entries of the other eIDs have not been read.
				for line := range strings.Lines(err.Error()) {
					if !strings.Contains(line, "eids.") || strings.Contains(line, "eids."+eid+".") {
						t.Error(line)
					}
				}
			}
		}
	}
}

func TestSettingsThatWereMeantOtherwiseAreRefused(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.keyFile("sig.pem")
	p.write("public.json", assert.Must(new(newKey("")).Public().MarshalJSON()))
	const withKey = "client_id: us, client_key: sig.pem"
	for _, c := range []struct{ upstream, method, want string }{
		{"client_id: us", "", "client_secret: missing"},
		{"client_secret: s", "", "client_id: missing"},
		{withSecret + ", url: ISSUER", "", "found by its issuer"},
		{withSecret + ", profile: id-porten", "", "idporten"},
		{withSecret + ", signed_request: true", "", "client_key: missing"},
		{withSecret + ", userinfo: encrypted", "", "encryption_key: missing"},
		{withSecret + ", profile: ftn", "", "client_key: missing"},
		{withKey + ", client_secret: s, client_auth: private_key_jwt", "", "client_secret: is not used"},
		{withKey + ", encryption_key: sig.pem", "", "must not both sign and decrypt"},
		{withKey + ", profile: sweden-connect", "", "federation: missing"},
		{"client_id: us, client_key: public.json", "", "holds no private key"},
		{"client_id: us, client_key: []", "", "has no value"},
		{withSecret + ", provider_keys: sig.pem", "", "must hold public keys"},
		{withSecret + ", profile: idura", "", "one of: bankid, norbankid"},
		{withSecret, "eid: bankid", "only a profile with several"},
		{withSecret, "nin: ssn", "name the claim and the number's country"},
		{withSecret, "nin: {claim: ssn}", "country: missing"},
		{withSecret, "nin: {claim: ssn, country: sv}", "SE"},
		{withSecret + ", levels: {high: gold}", "", "level: missing"},
		{withSecret, "nin: ", "name the claim and the number's country"},
		{withSecret, "parameters: {prompt: none}", "decides this parameter itself"},
		{withSecret, "require_claims: {idp: []}", "has no value"},
		{withSecret, "claims: {surname: sn}", "unknown setting"},
		{withSecret, "levels: {high: gold}", "level: missing"},
		{withSecret, "acr: 'http://eidas.europa.eu/LoA/high', level: substantial", "set level: high"},
		{withSecret, "acr: '" + loa + "3'", "set level: loa3"},
		{withSecret + ", profile: idporten", "level: loa3", "no value for loa3"},
	} {
		if _, _, err := p.read(c.upstream, c.method); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("{%s} and {%s} give %v, want %q", c.upstream, c.method, err, c.want)
		}
	}
}
