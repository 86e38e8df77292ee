package clients

import (
	"net/http"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
)

func TestRequestObjects(t *testing.T) {
	w := start(t,
		harness.Client("shop", oneMethod, withKeys),
		harness.Client("swedish", oneMethod, withKeys, "profile: swedish"),
		harness.Client("strict", oneMethod, withKeys, "profile: swedish", "require_signed_request_object: true", "request_object_signing_alg: ES256"),
		harness.Client("hmac", oneMethod, "request_object_signing_alg: HS256"),
		harness.Client("keyless", oneMethod))
	shop, swedish, strict := w.App(t, "shop"), w.App(t, "swedish"), w.App(t, "strict")
	encKey := providerEncKey(t, shop)
	logIn := func(t *testing.T, r *harness.Request, token string) object {
		t.Helper()
		return r.Finish(t, w.Approve(t, openWith(t, w, r, "request", token), "default")).Claims
	}
	// refused sends the query too, so that the error has somewhere to go.
	refused := func(t *testing.T, r *harness.Request, token, cause string) {
		t.Helper()
		r.Params.Set("request", token)
		wantRefusal(t, r, open(t, r), "invalid_request_object", cause)
	}

	t.Run("every signing algorithm in discovery", func(t *testing.T) {
		for _, alg := range discovery(t, shop)["request_object_signing_alg_values_supported"].([]any) {
			r := shop.Request()
			if alg == "HS256" {
				r = w.App(t, "hmac").Request()
			}
			logIn(t, r, sign(t, alg.(string), objectClaims(w, r, nil)))
		}
	})
	t.Run("every encryption in discovery", func(t *testing.T) {
		for _, alg := range discovery(t, shop)["request_object_encryption_alg_values_supported"].([]any) {
			for _, enc := range discovery(t, shop)["request_object_encryption_enc_values_supported"].([]any) {
				r := shop.Request()
				logIn(t, r, encrypt(t, encKey, alg.(string), enc.(string), sign(t, "ES256", objectClaims(w, r, nil))))
			}
		}
	})
	t.Run("by POST, for the endpoint, with members that are not text", func(t *testing.T) {
		r := swedish.Request()
		token := sign(t, "RS256", objectClaims(w, r, object{
			"aud": w.Issuer + "/authorize", "exp": nil, "iat": nil, "jti": nil,
			"max_age": 60, "claims": object{"id_token": object{"given_name": nil}},
		}))
		page := harness.NewBrowser(t).PostAcrossSites(w.Issuer+"/authorize", form("client_id", "swedish", "request", token))
		wantMembers(t, r.Finish(t, w.Approve(t, page, "default")).Claims, object{"given_name": "TEST", "family_name": nil})
	})
	t.Run("the query changes nothing, but fills a Swedish client's gaps", func(t *testing.T) {
		for app, want := range map[*harness.App]any{shop: nil, strict: nil, swedish: number} {
			r, query := app.Request(), app.Request("scope", "openid profile", "claims", `{"id_token": {"nin": null}}`)
			query.Params.Set("request", sign(t, "ES256", objectClaims(w, r, nil)))
			wantMembers(t, r.Finish(t, w.Approve(t, open(t, query), "default")).Claims, object{"nin": want, "name": nil})
		}
	})
	t.Run("encrypted alone is for Swedish clients that need not sign", func(t *testing.T) {
		for _, wrap := range []func(object) string{
			func(claims object) string { return encrypt(t, encKey, "RSA-OAEP", "A128GCM", toJSON(claims)) },
			func(claims object) string { return encrypt(t, encKey, "RSA-OAEP", "A128GCM", sign(t, "none", claims)) },
		} {
			r := swedish.Request()
			logIn(t, r, wrap(objectClaims(w, r, object{"iss": nil, "aud": nil})))
			for _, r := range []*harness.Request{shop.Request(), strict.Request()} {
				refused(t, r, wrap(objectClaims(w, r, nil)), "not a JWT signed")
			}
		}
	})
	t.Run("bad ones start no login", func(t *testing.T) {
		before := countOrders(t, w)
		for _, app := range []*harness.App{shop, swedish} {
			for cause, changes := range map[string]object{
				"expired":           {"exp": in(-5 * time.Minute)},
				"it has expired":    {"exp": nil, "iat": in(-2 * time.Hour)},
				"not valid yet":     {"nbf": in(9 * time.Minute)},
				"more than an hour": {"exp": in(24 * time.Hour)},
				"its aud":           {"aud": "https://other.example"},
				"its aud must":      {"aud": nil},
				"its iss":           {"iss": "hmac"},
				"its iss is":        {"iss": nil},
				"its client_id":     {"client_id": "hmac"},
				"another request":   {"request_uri": "urn:example"},
				"wrong type":        {"exp": "soon"},
			} {
				r := app.Request()
				refused(t, r, sign(t, "ES256", objectClaims(w, r, changes)), cause)
			}
			r := app.Request()
			claims := objectClaims(w, r, nil)
			refused(t, r, sign(t, "none", claims), "not a JWT signed")
			refused(t, r, sign(t, "HS256", claims), "not a JWT signed")
			refused(t, r, signWith(t, "ES256", strangersKey, claims), "no key")
			refused(t, r, encrypt(t, rsaEncKey.Public(), "RSA-OAEP", "A128GCM", sign(t, "ES256", claims)), "not encrypted for")
			refused(t, r, encrypt(t, encKey, "RSA1_5", "A128GCM", sign(t, "ES256", claims)), "alg and enc")
		}
		r := strict.Request()
		wantRefusal(t, r, open(t, r), "invalid_request", "signed request object")
		refused(t, r, sign(t, "RS256", objectClaims(w, r, nil)), "signed with ES256")
		r = w.App(t, "keyless").Request()
		refused(t, r, sign(t, "RS256", objectClaims(w, r, nil)), "no keys")
		r = shop.Request()
		wantErrorPage(t, openWith(t, w, r, "request", "a.b.c"), "invalid_request_object")
		wantErrorPage(t, openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, object{"redirect_uri": "http://127.0.0.1:9/other"}))), "redirect_uri")
		if started := countOrders(t, w) - before; started != 0 {
			t.Errorf("%d logins were started", started)
		}
	})
	t.Run("each is used once, with or without a jti", func(t *testing.T) {
		for _, changes := range []object{nil, {"jti": nil}} {
			r := shop.Request()
			claims := objectClaims(w, r, changes)
			logIn(t, r, sign(t, "ES256", claims))
			refused(t, r, sign(t, "ES256", claims), "used before")
			wantError(t, shop.Post(t, "/par", form("request", sign(t, "ES256", claims))), http.StatusBadRequest, "invalid_request_object", "used before")
		}
	})
	t.Run("a cached key decrypts after a rotation, until it is revoked", func(t *testing.T) {
		awaitChange := func(what string, done func() bool, command ...string) {
			w.Op(command...)
			harness.Eventually(t, what, done)
		}
		toOldKey := func(r *harness.Request) string {
			return encrypt(t, encKey, "RSA-OAEP", "A256GCM", sign(t, "ES256", objectClaims(w, r, nil)))
		}
		awaitChange("a new key", func() bool { return providerEncKey(t, shop).KeyID != encKey.KeyID }, "keys", "rotate")
		if published := providerKeys(t, shop); len(published.Key(encKey.KeyID)) > 0 {
			t.Error("the retired key is still offered")
		}
		r := shop.Request()
		logIn(t, r, toOldKey(r))
		r = shop.Request()
		logIn(t, r, encrypt(t, providerEncKey(t, shop), "RSA-OAEP", "A256GCM", sign(t, "ES256", objectClaims(w, r, nil))))
		awaitChange("the old key to be refused", func() bool {
			return shop.Post(t, "/par", form("request", toOldKey(shop.Request()))).Text("error") == "invalid_request_object"
		}, "keys", "revoke", encKey.KeyID)
	})
}
