package clients

import (
	"crypto/rsa"
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

const (
	personInfoScope   = "https://id.oidc.se/scope/naturalPersonInfo"
	personNumberScope = "https://id.oidc.se/scope/naturalPersonNumber"
	orgScope          = "https://id.oidc.se/scope/naturalPersonOrgId"

	swedishClaim       = "https://id.oidc.se/claim/"
	personalNumber     = swedishClaim + "personalIdentityNumber"
	coordinationNumber = swedishClaim + "coordinationNumber"

	userMessage   = "https://id.oidc.se/param/userMessage"
	authnProvider = "https://id.oidc.se/param/authnProvider"
)

// wantListed checks that each list in a discovery document has these values.
func wantListed(t *testing.T, document object, want map[string][]string) {
	t.Helper()
	for name, values := range want {
		listed, _ := document[name].([]any)
		for _, value := range values {
			if !slices.Contains(listed, any(value)) {
				t.Errorf("%s lacks %s: %v", name, value, listed)
			}
		}
	}
}

func TestTheSwedishProfile(t *testing.T) {
	settings := []string{
		"profile: swedish", "methods: [eapi-bankid, bankid, freja, work]",
		"scopes: [evidence, " + personInfoScope + ", " + personNumberScope + ", " + orgScope + "]",
	}
	w := startWith(t, harness.Options{
		Settings: "keys: {algorithms: [RS256, ES256]}",
		Methods:  "  work: {upstream: freja, service: organisation, organisation_number: '2021006883', organisation_name: Example AB}",
	},
		harness.Client("agency", settings...),
		harness.Client("pairwise", append(settings, "subject: pairwise", "id_token_signed_response_alg: ES256")...),
		harness.Client("public", append(settings, "secret:", "application_type: native")...))
	app := w.App(t, "agency")
	logIn := func(t *testing.T, method, person string, params ...string) (idToken, userinfo object) {
		t.Helper()
		tokens := app.Login(t, method, person, params...)
		reply := wantOK(t, app.Userinfo(t, tokens.AccessToken))
		if kind := reply.Header.Get("Content-Type"); kind != "application/jwt" {
			t.Errorf("userinfo is %s", kind)
		}
		userinfo = verified(t, app, "RS256", reply.Body)
		wantMembers(t, userinfo, object{"iss": w.Issuer, "aud": "agency", "sub": tokens.Claims["sub"]})
		return verified(t, app, "RS256", tokens.IDToken), userinfo
	}

	t.Run("discovery", func(t *testing.T) {
		document := discovery(t, app)
		wantMembers(t, document, object{
			"claims_parameter_supported": true, "request_parameter_supported": true, "code_challenge_methods_supported": []string{"S256"},
			"https://id.oidc.se/disco/userMessageSupported": true, "https://id.oidc.se/disco/authnProviderSupported": true,
			"acr_values_supported": []string{loa2, loa3}, "response_types_supported": []string{"code"},
		})
		wantListed(t, document, map[string][]string{
			"scopes_supported":                                 {"openid", personInfoScope, personNumberScope, orgScope},
			"claims_supported":                                 {personalNumber, coordinationNumber, swedishClaim + "orgAffiliation", "txn"},
			"subject_types_supported":                          {"public", "pairwise"},
			"ui_locales_supported":                             {"sv", "en"},
			"token_endpoint_auth_methods_supported":            {"private_key_jwt"},
			"token_endpoint_auth_signing_alg_values_supported": {"RS256", "ES256"},
			"id_token_signing_alg_values_supported":            {"RS256", "ES256"},
			"request_object_signing_alg_values_supported":      {"RS256", "ES256", "HS256"},
			"request_object_encryption_alg_values_supported":   {"RSA-OAEP"},
			"request_object_encryption_enc_values_supported":   {"A128GCM", "A256GCM", "A128CBC-HS256", "A256CBC-HS512"},
		})
		for name, value := range document {
			if strings.HasSuffix(name, "_alg_values_supported") && slices.Contains(value.([]any), "none") {
				t.Errorf("%s has none", name)
			}
		}
		for _, key := range providerKeys(t, app).Keys {
			if public, ok := key.Key.(*rsa.PublicKey); key.KeyID == "" || !key.IsPublic() || ok && public.N.BitLen() < 2048 {
				t.Errorf("the key %q lacks a kid, is private or is short", key.KeyID)
			}
		}
	})
	t.Run("what a request must have", func(t *testing.T) {
		for _, c := range []struct{ name, value, code string }{
			{"state", "", "invalid_request"},
			{"response_type", "", "invalid_request"},
			{"response_type", "id_token", "unsupported_response_type"},
			{"scope", personInfoScope, "invalid_scope"},
			{"scope", "openid nin", "invalid_scope"},
			{"scope", "openid https://id.oidc.se/scope/sign", "unauthorized_client"},
			{"code_challenge_method", "plain", "invalid_request"},
			{"code_challenge_method", "", "invalid_request"},
		} {
			r := app.Request(c.name, c.value)
			wantRefusal(t, r, open(t, r), c.code, c.name)
		}
		public := w.App(t, "public")
		r := public.Request("code_challenge", "", "code_challenge_method", "")
		wantRefusal(t, r, open(t, r), "invalid_request", "PKCE")
		for _, uri := range []string{"", harness.RedirectURI + "/", harness.RedirectURI + "?a", "http://127.0.0.1:09/callback"} {
			wantErrorPage(t, open(t, public.Request("redirect_uri", uri)), "redirect_uri")
		}
	})
	t.Run("the verifier is checked", func(t *testing.T) {
		grant := approvedGrant(t, w, app, authnProvider, "eapi-bankid")
		for _, verifier := range []string{"", long(43)} {
			grant.Set("code_verifier", verifier)
			wantError(t, app.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "code_verifier")
		}
	})
	t.Run("openid alone tells nothing of the person", func(t *testing.T) {
		idToken, userinfo := logIn(t, "bankid", "default")
		for _, name := range []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "acr", "amr", "txn"} {
			if idToken[name] == nil {
				t.Fatalf("the ID token lacks %s", name)
			}
		}
		if len(idToken) != 10 || len(userinfo) != 3 || strings.Contains(toJSON(idToken), number[2:]) {
			t.Errorf("got %v and %v", idToken, userinfo)
		}
		if life := idToken["exp"].(float64) - idToken["iat"].(float64); life > 300 {
			t.Errorf("the ID token lives %v seconds", life)
		}
		wantStatus(t, app.Userinfo(t, ""), http.StatusUnauthorized)
		wantStatus(t, app.Userinfo(t, long(65)), http.StatusUnauthorized)
	})
	t.Run("ES256 and pairwise", func(t *testing.T) {
		other := w.App(t, "pairwise")
		tokens := other.Login(t, "eapi-bankid", "default")
		sub := verified(t, other, "ES256", tokens.IDToken)["sub"]
		wantMembers(t, verified(t, other, "ES256", other.Userinfo(t, tokens.AccessToken).Body), object{"sub": sub})
		if sub == app.Login(t, "eapi-bankid", "default").Claims["sub"] {
			t.Error("the pairwise sub is the public one")
		}
	})
	t.Run("scopes place their claims", func(t *testing.T) {
		idToken, userinfo := logIn(t, "freja", "default", "scope", "openid "+personInfoScope+" "+personNumberScope)
		wantMembers(t, idToken, object{personalNumber: number, coordinationNumber: nil, "name": nil, "birthdate": nil})
		wantMembers(t, userinfo, object{personalNumber: number, "given_name": "Test", "family_name": "Person Ett", "birthdate": "1990-01-01"})

		idToken, _ = logIn(t, "freja", "coordination", "scope", "openid "+personNumberScope)
		wantMembers(t, idToken, object{personalNumber: nil, coordinationNumber: "196003612386"})
		idToken, _ = logIn(t, "freja", "norwegian", "scope", "openid "+personNumberScope)
		wantMembers(t, idToken, object{personalNumber: nil, coordinationNumber: nil})

		idToken, userinfo = logIn(t, "work", "default", "scope", "openid "+orgScope)
		wantMembers(t, idToken, object{swedishClaim + "orgAffiliation": "org-ett@2021006883", swedishClaim + "orgName": nil})
		wantMembers(t, userinfo, object{
			swedishClaim + "orgAffiliation": "org-ett@2021006883", swedishClaim + "orgName": "Example AB",
			swedishClaim + "orgNumber": "2021006883",
		})
	})
	t.Run("the claims parameter places claims", func(t *testing.T) {
		claims := toJSON(object{
			"id_token": object{"given_name": nil, swedishClaim + "userSignature": nil, swedishClaim + "authnProvider": nil},
			"userinfo": object{personalNumber: nil},
		})
		idToken, userinfo := logIn(t, "bankid", "default", "claims", claims)
		wantMembers(t, idToken, object{"given_name": "Test", personalNumber: nil, swedishClaim + "authnProvider": "bankid"})
		wantMembers(t, userinfo, object{"given_name": nil, personalNumber: number, swedishClaim + "userSignature": nil})
		if idToken[swedishClaim+"userSignature"] == nil {
			t.Error("the ID token has no signature")
		}
		idToken, userinfo = logIn(t, "bankid", "default", "claims", claims, "scope", "openid "+personInfoScope)
		wantMembers(t, idToken, object{"given_name": "Test", "family_name": nil})
		wantMembers(t, userinfo, object{"given_name": "Test"})
	})
	t.Run("a failure is shown first, and is access_denied", func(t *testing.T) {
		r := app.Request(authnProvider, "eapi-bankid")
		page := w.Approve(t, open(t, r).Click("#fail"), "")
		if !strings.HasPrefix(page.Kind(), "failure/") {
			t.Fatalf("got %s", page)
		}
		wantRefusal(t, r, page.Click("#cancel"), "access_denied", "txn")
		wantRefusal(t, r, w.Approve(t, open(t, r).Click("#cancel"), ""), "access_denied", "cancelled")
	})
	t.Run("authnProvider skips the choice", func(t *testing.T) {
		open(t, app.Request()).Expect("choose")
		r := app.Request(authnProvider, "freja")
		wantMembers(t, r.Finish(t, w.Approve(t, open(t, r).Expect("wait"), "default")).Claims, object{"amr": []string{"freja"}})
		r = app.Request(authnProvider, "eapi-telia")
		wantRefusal(t, r, open(t, r), "invalid_request", "does not have")
	})
}

func TestUserMessage(t *testing.T) {
	const swedish, plain = "Logga in på <b>Åäö</b> & \"Co\"?", "Log in"
	w := start(t, harness.Client("shop", withKeys, "profile: swedish"))
	app := w.App(t, "shop")
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	both := object{"message#sv": encode(swedish), "message": encode(plain)}

	for name, c := range map[string]struct {
		message         object
		language, shown string
	}{
		"the page's language":     {both, "sv", swedish},
		"else the untagged":       {both, "en", plain},
		"Markdown":                {object{"message": encode("*Hej*"), "mime_type": "text/markdown"}, "sv", "*Hej*"},
		"markup BankID refuses":   {object{"message": encode("+1"), "mime_type": "text/markdown"}, "sv", "+1"},
		"no other type":           {object{"message": encode(plain), "mime_type": "text/html"}, "sv", ""},
		"no characters that hide": {object{"message": encode("a\u202eb\x1bc")}, "sv", "abc"},
	} {
		t.Run(name, func(t *testing.T) {
			page := open(t, app.Request(authnProvider, "bankid", userMessage, toJSON(c.message), "ui_locales", c.language)).Expect("wait")
			// The page renders Markdown, and the app is sent its source.
			rendered := strings.Trim(c.shown, "*")
			if shown, intention := page.Find("#message").Text(), newestOrder(t, w).Intention; shown != rendered || intention != c.shown {
				t.Errorf("the page shows %q and BankID %q, want %q", shown, intention, c.shown)
			}
		})
	}
	t.Run("in a request object, and before a redirect", func(t *testing.T) {
		r := app.Request(authnProvider, "bankid-redirect", "ui_locales", "sv")
		page := openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, object{userMessage: both})))
		if shown := page.Find("#message").Text(); shown != swedish {
			t.Errorf("the page shows %q", shown)
		}
		r.Finish(t, w.Approve(t, page, "default"))
		if intention := newestOrder(t, w).Intention; intention != swedish {
			t.Errorf("BankID shows %q", intention)
		}
	})
	t.Run("not with prompt=none", func(t *testing.T) {
		page := open(t, app.Request(userMessage, toJSON(both), "prompt", "none", "response_mode", "form_post", "ui_locales", "en")).Expect("post")
		if strings.Contains(page.Body, plain) {
			t.Errorf("got %s", page)
		}
	})
	t.Run("a bad one is refused", func(t *testing.T) {
		for _, message := range []string{"Hej", `{"message": "not Base64!"}`, `{"message": "/w=="}`, `{"message": 1}`} {
			r := app.Request(userMessage, message)
			wantRefusal(t, r, open(t, r), "invalid_request", "userMessage")
		}
	})
}
