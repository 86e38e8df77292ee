package clients

import (
	"maps"
	"net/http"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestIdfyedsClientsWorkUnchanged(t *testing.T) {
	w := startWith(t, harness.Options{Path: "/id", Methods: "  idfyed: {upstream: idfyed, authn_method: diglias, attributes: [givenname, sn, email, gender, c]}"},
		harness.Client("old", "profile: idfyed", "methods: [idfyed]", "scopes: [profile, email, address]"),
		harness.Client("bankid", "profile: idfyed", oneMethod, "scopes: [nin]"),
		harness.Client("freja", "profile: idfyed", "methods: [freja]", "scopes: [profile]"),
		harness.Client("shop", oneMethod))
	app := withoutSecret(t, w, "old")
	// begin sends only what Idfyed's documentation lists, which has no response_type.
	begin := func(t *testing.T, id string) (*harness.Request, *harness.Page) {
		r := app.Request()
		r.Params = form("scope", "openid", "client_id", id, "redirect_uri", harness.RedirectURI, "state", "c3Rh+/Q=", "nonce", "bm9u+/Y=", "ui_locales", "sv")
		return r, harness.NewBrowser(t).Get(w.Issuer + "/main-oauth2/authz/begin?" + r.Params.Encode())
	}
	redeem := func(t *testing.T, id, secret, code string) harness.Reply {
		return app.Post(t, "/api-oauth2/token/",
			form("grant_type", "authorization_code", "code", code, "client_id", id, "client_secret", secret, "redirect_uri", harness.RedirectURI))
	}

	t.Run("the token has what the client is registered for", func(t *testing.T) {
		r, page := begin(t, "old")
		page = page.Click("#approve", "person", "accents")
		_, response := page.Form("form#response")
		reply := redeem(t, "old", harness.Secret, r.Code(t, w.Approve(t, page, "")))
		claims := idClaims(t, app, reply)
		wantMembers(t, reply.JSON, object{"token_type": "Bearer"})
		wantMembers(t, claims, object{
			"sub": response.Get("auth_userid"), "amr": "diglias", "nonce": "bm9u+/Y=", "given_name": "Test", "gender": "male",
			"email": "tva@example.se", "email_verified": false, "address": object{"country": "SE"}, "nin": nil, "phone_number": nil,
		})
		if reply.Header.Get("Cache-Control") != "no-store" || reply.Header.Get("Pragma") != "no-cache" {
			t.Errorf("got %v", reply.Header)
		}
		for _, path := range []string{"/api-oauth2/tokeninfo", "/api-oauth2/tokenoinfo"} {
			info := wantOK(t, send(t, app, http.MethodGet, w.Issuer+path+"?id_token="+reply.Text("id_token"), nil))
			wantMembers(t, info.JSON, changed(maps.Clone(claims), object{"alg": "RS256", "kid": providerKeys(t, app).Keys[0].KeyID}))
			forged := send(t, app, http.MethodGet, w.Issuer+path+"?id_token="+sign(t, "RS256", claims), nil)
			wantError(t, forged, http.StatusBadRequest, "invalid_token", "no published key")
		}
	})
	t.Run("BankID's user id is the number", func(t *testing.T) {
		r, page := begin(t, "bankid")
		reply := redeem(t, "bankid", harness.Secret, r.Code(t, w.Approve(t, page, "default")))
		wantMembers(t, idClaims(t, w.App(t, "bankid"), reply), object{"sub": number, "amr": "bankid", "nin": number})
	})
	t.Run("Freja gives the same claims", func(t *testing.T) {
		r, page := begin(t, "freja")
		reply := redeem(t, "freja", harness.Secret, r.Code(t, w.Approve(t, page, "accents")))
		wantMembers(t, idClaims(t, w.App(t, "freja"), reply), object{"amr": "freja", "gender": "male", "name": "Test Person Två Åäö"})
	})
	t.Run("token errors are 400", func(t *testing.T) {
		wantError(t, redeem(t, "old", harness.Secret, "unknown"), http.StatusBadRequest, "invalid_grant", "code")
		wantError(t, redeem(t, "old", "wrong", "unknown"), http.StatusBadRequest, "invalid_client", "secret")
		wantError(t, redeem(t, "nobody", "wrong", "unknown"), http.StatusBadRequest, "invalid_client", "unknown")
	})
	t.Run("a cancel returns with the state", func(t *testing.T) {
		r, page := begin(t, "old")
		wantRefusal(t, r, w.Approve(t, page.Click("#cancel"), ""), "access_denied", "cancelled")
	})
	t.Run("other clients keep the standard forms at these paths", func(t *testing.T) {
		r, page := begin(t, "shop")
		wantRefusal(t, r, page, "invalid_request", "response_type")
		wantError(t, redeem(t, "shop", "wrong", "unknown"), http.StatusUnauthorized, "invalid_client", "secret")
	})
}
