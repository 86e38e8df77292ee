package protocol

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const allScopes = "openid profile email phone address nin attributes evidence"

func namesOf(claims map[string]any, except ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Sorted(maps.Keys(claims)), func(name string) bool { return slices.Contains(except, name) }), " ")
}

// partOf decodes a JWT's header (0) or payload (1).
func partOf(t *testing.T, token string, index int) (part map[string]any) {
	t.Helper()
	text, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[index])
	assert.Check(t, err)
	assert.Check(t, json.Unmarshal(text, &part))
	return part
}

func TestScopesDecideTheClaims(t *testing.T) {
	w := start(t, harness.Options{})
	always := strings.Fields("acr amr aud auth_time exp iat iss nonce sub txn")
	began := time.Now().Unix()
	plain := w.app.Login(t, "eapi-bankid", "default").Claims
	want(t, "the claims of openid", namesOf(plain), strings.Join(always, " "))
	issued, authTime := plain["iat"].(float64), plain["auth_time"].(float64)
	want(t, "the ID token's life", plain["exp"].(float64)-issued, 300)
	if int64(authTime) < began || authTime > issued {
		t.Errorf("auth_time %v is not between %v and %v", authTime, began, issued)
	}
	for _, c := range []struct{ method, scope, both, userinfoOnly string }{
		{"eapi-bankid", "profile", "birthdate family_name given_name name", ""},
		{"eapi-bankid", "email phone address", "", ""},
		{"eapi-bankid", "nin", "nin nin_issuing_country", ""},
		{"eapi-bankid", "evidence", "", "evidence"},
		{"bankid-redirect", "profile", "birthdate family_name given_name name", ""},
		{"freja", "email", "email email_verified", ""},
		{"freja", "phone", "phone_number phone_number_verified", ""},
		{"freja", "address", "address", ""},
	} {
		t.Run(c.method+"/"+c.scope, func(t *testing.T) {
			tokens := w.app.Login(t, c.method, "default", "scope", "openid "+c.scope)
			info := w.app.Userinfo(t, tokens.AccessToken).JSON
			want(t, "the ID token", namesOf(tokens.Claims, always...), c.both)
			want(t, "userinfo", namesOf(info, "sub"), c.both+c.userinfoOnly)
			want(t, "sub", []any{tokens.Claims["sub"], info["sub"]}, []any{plain["sub"], plain["sub"]})
			for name := range strings.FieldsSeq(c.both) {
				want(t, name+" in userinfo", info[name], tokens.Claims[name])
			}
		})
	}
	t.Run("values", func(t *testing.T) {
		c := w.app.Login(t, "eapi-norbankid", "norwegian", "scope", allScopes).Claims
		want(t, "a Norwegian", []any{c["given_name"], c["family_name"], c["nin"], c["nin_issuing_country"]}, "[Test Person Norsk 10915596784 NO]")
		c = w.app.Login(t, "eapi-diglias", "default", "scope", allScopes).Claims
		want(t, "an Idfyed user", []any{c["family_name"], c["nin"], c["email"], c["email_verified"]}, "[Person Ett 199001012385 ett@example.com false]")
		want(t, "a name with accents", w.app.Login(t, "eapi-bankid", "accents", "scope", allScopes).Claims["family_name"], "PERSON TVÅ ÅÄÖ")
	})
	t.Run("an upstream is asked only for what is needed", func(t *testing.T) {
		w.begin(t, "freja")
		wantNotIn(t, "the request", strings.Join(w.orders(t, "freja")[0].Attributes, " "), "EMAIL", "ADDRESS", "PHONE", "BASIC_USER_INFO", "PHOTO")
	})
}

func TestTheThreeKindsOfSubject(t *testing.T) {
	w := start(t, harness.Options{Clients: withClients(
		harness.Client("also-public"),
		harness.Client("a", "subject: pairwise", "sector: a.example.se"),
		harness.Client("also-a", "subject: pairwise", "sector: a.example.se"),
		harness.Client("b", "subject: pairwise", "sector: b.example.se"),
		harness.Client("migrant", "subject: upstream"),
	)})
	sub := func(client, method, person, scope string) any {
		return w.App(t, client).Login(t, method, person, "scope", scope).Claims["sub"]
	}
	public, inA := sub("shop", "eapi-bankid", "default", "openid"), sub("a", "eapi-bankid", "default", "openid")
	want(t, "another public client's sub", sub("also-public", "freja", "default", allScopes), public)
	want(t, "sub in the same sector", sub("also-a", "bankid-redirect", "default", allScopes), inA)
	want(t, "the upstream's sub", sub("migrant", "eapi-bankid", "default", "openid"), defaultNumber)
	distinct := map[any]bool{
		public: true, inA: true, sub("b", "eapi-bankid", "default", "openid"): true,
		sub("shop", "eapi-bankid", "accents", "openid"): true, sub("a", "eapi-bankid", "accents", "openid"): true,
	}
	want(t, "the number of different subs", len(distinct), 5)

	for method, person := range map[string]string{"eapi-diglias": "default", "eapi-norbankid": "norwegian", "nbid": "norwegian", "freja-basic": "default", "freja-orgid": "default", "freja-extended": "no-number"} {
		want(t, "sub with every scope through "+method, sub("shop", method, person, allScopes), sub("shop", method, person, "openid"))
	}
	for _, form := range []string{"10", "12-hyphen", "10-hyphen"} {
		l := w.begin(t, "eapi-bankid")
		want(t, "sub from a number of the form "+form, w.finish(t, l, l.page.Click("#approve", "number_form", form)).Claims["sub"], public)
	}
}

func TestUserinfoAndTokeninfo(t *testing.T) {
	w := start(t, harness.Options{Clients: withClients(harness.Client("signed", "userinfo_signed_response_alg: RS256"))})
	tokens := w.app.Login(t, "eapi-bankid", "default", "scope", "openid nin")
	access, bearer := tokens.AccessToken, "Bearer "+tokens.AccessToken
	for _, reply := range []harness.Reply{
		w.send(t, "GET", "/userinfo", "", "Authorization", bearer),
		w.send(t, "GET", "/userinfo", "", "Authorization", "bearer "+access),
		w.send(t, "POST", "/userinfo", "", "Authorization", bearer),
		w.send(t, "POST", "/userinfo", "access_token="+access),
	} {
		want(t, "userinfo", []any{reply.Status, reply.Text("nin"), reply.Header.Get("Cache-Control")}, []any{200, defaultNumber, "no-store"})
	}
	wantError(t, w.send(t, "GET", "/userinfo?access_token="+access, ""), 400, "invalid_request")
	wantError(t, w.send(t, "POST", "/userinfo", "access_token="+access, "Authorization", bearer), 400, "invalid_request")
	bare := w.send(t, "GET", "/userinfo", "")
	want(t, "the answer to no token", []any{bare.Status, bare.Header.Get("WWW-Authenticate")}, "[401 Bearer]")
	for _, token := range []string{"x", tokens.IDToken, w.redemption(t).Get("code"), access[:len(access)-8] + "AAAAAAAA", access + access[22:]} {
		reply := w.app.Userinfo(t, token)
		wantError(t, reply, 401, "invalid_token")
		wantIn(t, "WWW-Authenticate", reply.Header.Get("WWW-Authenticate"), `Bearer error="invalid_token"`)
	}

	described := maps.Clone(tokens.Claims)
	described["kid"], described["alg"] = partOf(t, tokens.IDToken, 0)["kid"], "RS256"
	want(t, "tokeninfo by GET", w.send(t, "GET", "/tokeninfo?id_token="+tokens.IDToken, "").JSON, described)
	want(t, "tokeninfo by POST", w.send(t, "POST", "/tokeninfo", "id_token="+tokens.IDToken).JSON, described)
	wantError(t, w.send(t, "GET", "/tokeninfo", ""), 400, "invalid_request")

	signed := w.App(t, "signed")
	other := signed.Login(t, "eapi-bankid", "accents")
	parts, encode := strings.Split(tokens.IDToken, "."), base64.RawURLEncoding.EncodeToString
	for _, token := range []string{
		access,
		parts[0] + "." + strings.Split(other.IDToken, ".")[1] + "." + parts[2],
		encode([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".",
		encode([]byte(`{"alg":"RS256","kid":"other"}`)) + "." + parts[1] + "." + parts[2],
		signed.Userinfo(t, other.AccessToken).Body,
	} {
		wantError(t, w.send(t, "POST", "/tokeninfo", "id_token="+token), 400, "invalid_token")
	}
}

func TestDiscoveryAndKeys(t *testing.T) {
	w := start(t, harness.Options{Path: "/id", Settings: "keys: {algorithms: [RS256, ES256, PS256]}", Clients: withClients(
		harness.Client("ES256", "id_token_signed_response_alg: ES256"), harness.Client("PS256", "id_token_signed_response_alg: PS256"),
	)})
	discovery := w.send(t, "GET", "/.well-known/openid-configuration", "", "X-Forwarded-Host", "localhost:9", "Forwarded", "host=localhost:9").JSON
	for name, value := range map[string]any{
		"issuer": w.Issuer, "response_types_supported": "[code]", "response_modes_supported": "[query form_post]",
		"code_challenge_methods_supported": "[S256]", "authorization_response_iss_parameter_supported": true, "request_uri_parameter_supported": false,
	} {
		want(t, name, discovery[name], value)
	}
	for name, value := range discovery {
		if strings.HasSuffix(name, "_endpoint") || name == "jwks_uri" {
			path, under := strings.CutPrefix(value.(string), w.Issuer)
			if reply := w.send(t, "DELETE", path, ""); !under || reply.Status != 405 || reply.Header.Get("Allow") == "" {
				t.Errorf("%s at %s answers DELETE with %d", name, value, reply.Status)
			}
		}
	}
	for _, path := range []string{"/authorize", "/id/healthz", "/id/ready", "/id/metrics", "/metrics", "/id/authorize/callback?id=1", "/id/device_authorization"} {
		want(t, "the status of "+path, w.browser(t).Get(w.URL+path).Expect("notice/not_found").Status, 404)
	}
	for _, algorithm := range []string{"ES256", "PS256"} {
		want(t, "alg", partOf(t, w.App(t, algorithm).Login(t, "eapi-bankid", "").IDToken, 0)["alg"], algorithm)
	}

	jwks := w.send(t, "GET", "/jwks", "", "Origin", "http://localhost:9")
	want(t, "the JWKS's Cache-Control", jwks.Header.Get("Cache-Control"), "public, max-age=900")
	want(t, "CORS for a stranger", jwks.Header.Get("Access-Control-Allow-Origin"), "")
	wantNotIn(t, "the JWKS", jwks.Body, `"d"`, `"p"`, `"k"`)

	var cached jose.JSONWebKeySet
	assert.Check(t, json.Unmarshal([]byte(jwks.Body), &cached))
	before := w.app.Login(t, "eapi-bankid", "").IDToken
	w.Op("keys", "rotate")
	var after string
	harness.Eventually(t, "another key to sign", func() bool {
		after = w.app.Login(t, "eapi-bankid", "").IDToken
		return partOf(t, after, 0)["kid"] != partOf(t, before, 0)["kid"]
	})
	for _, token := range []string{before, after} {
		var keys oidc.StaticKeySet
		for _, key := range cached.Key(partOf(t, token, 0)["kid"].(string)) {
			keys.PublicKeys = append(keys.PublicKeys, key.Key)
		}
		_, err := oidc.NewVerifier(w.Issuer, &keys, &oidc.Config{ClientID: harness.ClientID}).Verify(t.Context(), token)
		assert.Check(t, err)
		want(t, "tokeninfo's status", w.send(t, "POST", "/tokeninfo", "id_token="+token).Status, 200)
	}
	w.Op("keys", "revoke", partOf(t, before, 0)["kid"].(string))
	harness.Eventually(t, "the revoked key to be refused", func() bool { return w.send(t, "POST", "/tokeninfo", "id_token="+before).Status == 400 })
}
