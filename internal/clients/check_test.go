package clients

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

var offer = Offer{
	Methods:    map[string]upstream.Method{"bankid": {}, "phone": {Poller: struct{ upstream.Poller }{}, IdentifyBy: "nin"}},
	Algorithms: []string{"ES256", "RS256"},
}

// read reads a valid client with some lines changed. A line "-key" removes the key.
func read(lines string) (*Client, error) {
	all := strings.Split(lines, "; ")
	for _, usual := range []string{"id: shop", "secret: s", "methods: bankid", "redirect_uris: https://shop.example.se/cb"} {
		key, _, _ := strings.Cut(usual, " ")
		if !slices.ContainsFunc(all, func(l string) bool { return strings.HasPrefix(l, key) || l+":" == "-"+key }) {
			all = append(all, usual)
		}
	}
	all = slices.DeleteFunc(all, func(l string) bool { return strings.HasPrefix(l, "-") })
	section := assert.Must(settings.Parse("op.yaml", strings.Join(all, "\n"), nil))
	c := Read(section, offer)
	return c, section.Err()
}

func TestDefaultsAndSpellings(t *testing.T) {
	for lines, want := range map[string]string{
		"":                              `"subject":"public","profile":"standard","grant_types":["authorization_code"],"id_token_signed_response_alg":"RS256"`,
		"-secret":                       `"token_endpoint_auth_method":"none"`,
		"-secret; jwks_uri: https://a/": `"token_endpoint_auth_method":"private_key_jwt"`,
		"profile: IDFYED":               `"subject":"upstream","profile":"idfyed"`,
		"profile: swedish":              `"userinfo_signed_response_alg":"RS256"`,
		"subject: Pairwise":             `"sector":"shop.example.se"`,
		"subject: pairwise; redirect_uris: http://localhost/cb":          `"sector":"client:shop"`,
		"methods: [BankID, bankid]; scopes: [openid, NIN]":               `"methods":["bankid"],"scopes":["nin"]`,
		"grant_types: refresh_token":                                     `"grant_types":["authorization_code","refresh_token"]`,
		"grant_types: [authorization_code, refresh_token]":               `"refresh_token_lifetime":"24h0m0s"`,
		"grant_types: CIBA; methods: phone; -redirect_uris":              `"grant_types":["urn:openid:params:grant-type:ciba"]`,
		"allowed_origins: https://App.example.se:443/":                   `"allowed_origins":["https://app.example.se"]`,
		"allowed_origins: capacitor://localhost/":                        `"allowed_origins":["capacitor://localhost"]`,
		"grant_types: refresh_token; refresh_reuse_window: 0":            `"refresh_reuse_window":"0s"`,
		"application_type: Native; redirect_uris: se.app:/cb":            `"application_type":"native"`,
		"jwks_uri: https://a/; id_token_encrypted_response_alg: ecdh-es": `"ECDH-ES","id_token_encrypted_response_enc":"A128CBC-HS256"`,
	} {
		c, err := read(lines)
		row := string(assert.Must(json.Marshal(c)))
		if err != nil || !strings.Contains(row, want) {
			t.Errorf("%s: got %s, %v", lines, row, err)
		}
		// An update checks a stored client again.
		stored := &Client{}
		assert.Check(t, json.Unmarshal([]byte(row), stored))
		if faults := stored.Check(offer); faults != nil || string(assert.Must(json.Marshal(stored))) != row {
			t.Errorf("%s: a second check gives %+v, %v", lines, stored, faults)
		}
	}
}

func TestALogoOrColourThatCannotBeShownIsRefused(t *testing.T) {
	for lines, want := range map[string]string{
		"colour: red":                    `write it in quotes as "#rrggbb"`,
		"colour: #7a1f5c":                "has no value",
		"logo: none.png":                 "cannot read the logo",
		"logo: https://example.se/a.png": "download the image",
	} {
		if _, err := read(lines); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", lines, err, want)
		}
	}
}

func TestAListIsNotTakenForOneValue(t *testing.T) {
	for _, lines := range []string{
		"redirect_uris: https://a.example.se/cb,https://b.example.se/cb",
		"redirect_uris: https://a.example.se/cb, https://b.example.se/cb",
		"redirect_uris: https://a.example.se/cb;http://localhost/cb",
		"redirect_uris: https://a.example.se/cb|https://b.example.se/cb",
		"redirect_uris: https://a.example.se,b.example.se",
		"redirect_uris: https://a.example.se/cb,",
		"application_type: native; redirect_uris: se.app:/cb,se.other:/cb",
		"post_logout_redirect_uris: https://a.example.se/,https://b.example.se/",
		"-secret; jwks_uri: https://a.example.se/jwks,https://b.example.se/jwks",
		"default_acr_values: loa2,loa3",
	} {
		if _, err := read(lines); err == nil || !strings.Contains(err.Error(), "looks like several") {
			t.Errorf("%s: got %v", lines, err)
		}
	}
	for _, uri := range []string{"https://a.example.se/cb?ids=1,2", "https://a.example.se/cb?to=https://b/,https://c/", "https://a.example.se/a,b;v=1"} {
		c, err := read("redirect_uris: " + uri)
		assert.Check(t, err)
		assert.Same(t, "kept", c.RedirectURIs, []string{uri})
	}
}

func TestEachFaultNamesItsKeyAndFix(t *testing.T) {
	const native = "application_type: native; "
	for lines, want := range map[string]string{
		"-id":                     "id: missing",
		"id: my shop":             "id: use 1 to 128",
		`name: "a\eb"`:            "name: use one line",
		"secret: ''":              "secret: has no value",
		"-methods":                "methods: missing; name at least one of: bankid, phone",
		"methods: bankd":          `methods: "bankd" is unknown; did you mean "bankid"?`,
		"scopes: offline_access":  "scopes: offline_access is not listed here",
		"response_types: token":   `response_types: "token" is unknown`,
		"connect_attributes: a&b": `connect_attributes: "a&b" is no attribute name`,

		"-redirect_uris":                                  "redirect_uris: missing",
		"redirect_uris: /cb":                              "is no address",
		"redirect_uris: https://å.example.se/":            "in ASCII",
		"redirect_uris: http://shop.example.se/":          "plain http is allowed only on loopback",
		"redirect_uris: http://localhost.example.se/":     "plain http is allowed only on loopback",
		"redirect_uris: https://*.example.se/":            "wildcard",
		"redirect_uris: https://shop.example.se/#":        "fragment",
		"redirect_uris: https://u@shop.example.se/":       "no user name",
		"redirect_uris: se.app:/cb":                       "set application_type to native",
		native + "redirect_uris: JavaScript:alert(1)":     "no application can own",
		native + "redirect_uris: http://shop.example.se/": "plain http",
		"post_logout_redirect_uris: http://example.se/":   "post_logout_redirect_uris: ",
		"client_uri: javascript:1":                        "client_uri: ",
		"app_return_link: data:,x":                        "app_return_link: ",
		"allowed_origins: https://example.se/app":         "is no origin",

		"-secret; token_endpoint_auth_method: client_secret_post":       "secret: missing",
		"token_endpoint_auth_method: none":                              "secret: is never used with none",
		"-secret; token_endpoint_auth_method: private_key_jwt":          "add jwks or jwks_uri",
		"token_endpoint_auth_signing_alg: HS256":                        `"HS256" is unknown`,
		"request_object_signing_alg: none":                              `"none" is unknown`,
		"request_object_signing_alg: HS256":                             "at least 32 bytes",
		"require_signed_request_object: true":                           "add jwks or jwks_uri",
		"jwks: {keys: []}":                                              "jwks: has no usable key",
		"jwks: {keys: [{kty: oct, k: AAAA}]}":                           "jwks: holds a private key",
		"jwks: " + jwks(rsaKey(), "a", "sig"):                           "jwks: holds a private key",
		"jwks: {keys: [{kty: RSA, n: AQAB, e: AQAB}]}":                  "at least 2048 bits",
		"jwks_uri: http://shop.example.se/jwks":                         "jwks_uri: plain http",
		"jwks_uri: https://a/; jwks: " + jwks(ecKey().Public(), "", ""): "remove one of the two",

		"require_signed_backchannel_request: true; jwks_uri: https://a/":              "add ciba to the grant types",
		"require_signed_backchannel_request: true; grant_types: ciba; methods: phone": "add jwks or jwks_uri",

		"refresh_token_lifetime: 1d":                 "has no effect",
		"grant_types: ciba":                          "a method that reaches a phone",
		"grant_types: ciba; methods: phone; -secret": "only for clients that authenticate",
		"profile: swedish; subject: upstream":        "the Swedish profile forbids",
		"profile: swedish; subject: nin":             "the Swedish profile forbids",
		"sector: example.se":                         "sector: has no effect",
		"subject: pairwise; redirect_uris: [https://a.example.se, https://b.example.se]": "sector: missing",

		"session_lifetime: 13h":                                 "12h at most",
		"profile: swedish; session_lifetime: 61m":               "60m at most",
		"session_group: my town":                                "no name for a group",
		"backchannel_logout_uri: http://shop.example.se/logout": "backchannel_logout_uri: plain http",
		"backchannel_logout_session_required: true":             "add backchannel_logout_uri",

		"id_token_signed_response_alg: PS256":                                                    "add it to keys.algorithms",
		"id_token_signed_response_alg: none":                                                     `"none" is unknown`,
		"userinfo_encrypted_response_enc: A128GCM":                                               "needs userinfo_encrypted_response_alg",
		"userinfo_encrypted_response_alg: RSA-OAEP":                                              "add jwks or jwks_uri",
		"userinfo_encrypted_response_alg: RSA-OAEP; jwks: " + jwks(rsaKey().Public(), "", "sig"): "add one with use: enc",
	} {
		if _, err := read(lines); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.80s: got %v, want only %s", lines, err, want)
		}
	}
}

func TestAClientHasNoMoreScopesThanATokenCanHold(t *testing.T) {
	c := assert.Must(read(""))
	c.Scopes = nil
	for years := 1; years <= 31; years++ {
		c.Scopes = append(c.Scopes, fmt.Sprint("age_over_", years))
	}
	assert.Same(t, "faults with 31", len(c.Check(offer)), 0)
	c.Scopes = append(c.Scopes, "profile")
	assert.Same(t, "faults with 32", len(c.Check(offer)), 1)
}

func TestAnEmptyItemIsAFault(t *testing.T) {
	c := assert.Must(read(""))
	c.Methods, c.Scopes = []string{""}, []string{""}
	if faults := c.Check(offer); len(faults) != 2 {
		t.Errorf("got %v", faults)
	}
}

func TestFieldsAreTheClientsSettings(t *testing.T) {
	c := &Client{}
	byKey := map[string]any{}
	for prefix, value := range map[string]reflect.Value{"": reflect.ValueOf(c).Elem(), PagesPrefix: reflect.ValueOf(&c.Pages).Elem()} {
		for i := range value.NumField() {
			key, _, _ := strings.Cut(value.Type().Field(i).Tag.Get("json"), ",")
			if !slices.Contains([]string{"-", "id", "secrets", "pages", "registered_by"}, key) {
				byKey[prefix+key] = value.Field(i).Addr().Interface()
			}
		}
	}
	for _, field := range c.Fields() {
		if byKey[field.Key] != field.Value {
			t.Errorf("%s points to the wrong member", field.Key)
		}
		delete(byKey, field.Key)
	}
	if len(byKey) > 0 {
		t.Errorf("Fields lacks %v", byKey)
	}
}

func TestRedirectsMatchExactly(t *testing.T) {
	const uris = "redirect_uris: ['https://shop.example.se/cb?a=1', 'http://127.0.0.1/cb', 'http://[::1]:1/cb']"
	web, app := assert.Must(read(uris)), assert.Must(read(uris+"; application_type: native"))
	swedish := assert.Must(read(uris + "; application_type: native; profile: swedish"))
	expect := func(forAll, forApp bool, uris ...string) {
		for _, uri := range uris {
			if web.AllowsRedirect(uri) != forAll || swedish.AllowsRedirect(uri) != forAll || app.AllowsRedirect(uri) != forApp {
				t.Errorf("%s: want %v, and %v for an app", uri, forAll, forApp)
			}
		}
	}
	expect(true, true, web.RedirectURIs...)
	expect(false, true, "http://127.0.0.1:51004/cb", "http://[::1]:9/cb", "http://[::1]/cb")
	expect(false, false, "",
		"https://shop.example.se/cb", "https://shop.example.se/cb?a=1&b", "https://shop.example.se/cb?a=1#", "https://SHOP.example.se/cb?a=1",
		"https://shop.example.se:443/cb?a=1", "https://shop.example.se/x/../cb?a=1", "https://shop.example.se/%63b?a=1", "http://shop.example.se/cb?a=1",
		"https://u@localhost:9/cb#f", "https://127.0.0.1:9/cb", "http://localhost:9/cb", "http://u@127.0.0.1:9/cb", "http://127.0.0.1:9/cb#f",
		"http://127.0.0.1:9/cb/", "http://127.0.0.1:9/cb?a", "http://127.0.0.1:9@example.se/cb", "http://127.0.0.1.example.se/cb",
		"http://127.0.0.11/cb", `http://127.0.0.1:9\/cb`, "http://127.0.0.1:/cb", "http://127.0.0.1:65536/cb")
}

func TestSecretsOverlapForTheStatedTime(t *testing.T) {
	c, now := &Client{}, time.Now()
	first := c.NewSecret(now, now)
	second := c.NewSecret(now, now.Add(time.Hour))
	third := c.NewSecret(now, now.Add(2*time.Hour))
	stored := assert.Must(json.Marshal(c))
	c = &Client{}
	assert.Check(t, json.Unmarshal(stored, c))
	for hours, want := range [][]string{{first, second, third}, {second, third}, {third}} {
		for _, secret := range []string{first, second, third, ""} {
			if c.AcceptsSecret(secret, now.Add(time.Duration(hours)*time.Hour)) != slices.Contains(want, secret) {
				t.Errorf("after %d hours, %q is judged wrongly", hours, secret)
			}
		}
	}
	c.NewSecret(now, now)
	if len(c.Secrets) != 1 {
		t.Errorf("without an overlap, %d secrets are kept", len(c.Secrets))
	}
	inFile := assert.Must(read("secret: hunter2; old_secret: 007"))
	if !inFile.AcceptsSecret("hunter2", now) || !inFile.AcceptsSecret("007", now) || strings.Contains(string(assert.Must(json.Marshal(inFile))), "hunter2") {
		t.Errorf("got %+v", inFile)
	}
}

func TestOriginsAreThoseOfBrowserClients(t *testing.T) {
	set := NewSet([]*Client{
		assert.Must(read("allowed_origins: https://listed.example.se")),
		assert.Must(read("id: app; -secret; application_type: native; redirect_uris: [se.app:/cb, http://localhost/cb]")),
	}, []*Client{
		assert.Must(read("id: spa; -secret; redirect_uris: https://SPA.example.se:443/cb")),
		assert.Must(read("allowed_origins: https://shadowed.example.se")),
	})
	for origin, want := range map[string]bool{
		"https://listed.example.se": true, "https://spa.example.se": true,
		"https://shop.example.se": false, "https://shadowed.example.se": false, "http://localhost": true, "http://localhost:3000": false, "": false, "null": false,
	} {
		if set.HasOrigin(origin) != want {
			t.Errorf("%q: want %v", origin, want)
		}
	}
	var homes []string
	for _, c := range set.All() {
		homes = append(homes, c.HomeURL())
	}
	if !slices.Equal(homes, []string{"", "https://shop.example.se/", "https://spa.example.se/"}) {
		t.Errorf("homes: %q", homes)
	}
}
