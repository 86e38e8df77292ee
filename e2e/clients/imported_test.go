package clients

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestAnImportedSubIsUsedEverywhere(t *testing.T) {
	const sub, norwegianSub, norwegian = "{7F3C-1b9e}", "auth0|42", "10915596784"
	endpoint := newLogoutEndpoint(t)
	w := startWith(t, harness.Options{Settings: threeAPIs},
		apiClient("shop", "scopes: [orders.read]", "methods: [eapi-bankid, bankid-direct, bankid-phone, freja, freja-basic, nbid]", inGroup, withSession,
			"grant_types: [authorization_code, refresh_token, ciba]", "post_logout_redirect_uris: ["+loggedOut+"]", endpoint.setting()),
		harness.Client("library", "methods: [eapi-bankid, nbid]", "scopes: []", inGroup, withSession))
	shop, library := w.App(t, "shop"), w.App(t, "library")

	// These begin before the import: a session, an approval that waits, and a login that has not asked for the number.
	inSession := newVisitor(t, w)
	own := inSession.logIn(library, "default", "acr_values", "method:eapi-bankid").Claims["sub"]
	waiting := ask(t, shop, number, "scope", "openid")
	act(t, w, control.Action{Do: control.Approve, Person: "default"})
	early := shop.Request("acr_values", "method:nbid")
	earlyPage := open(t, early)

	command := w.Command("subjects", "import", "-", "--client", "shop")
	command.Stdin = strings.NewReader("nin,sub\n" + number + "," + sub + "\n" + norwegian + "," + norwegianSub + "\n")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	want := object{"sub": sub}

	t.Run("what began before the import", func(t *testing.T) {
		wantMembers(t, inSession.enter(shop).Claims, want)
		wantMembers(t, inSession.enter(library).Claims, object{"sub": own})
		wantMembers(t, verified(t, shop, "RS256", wantOK(t, outcome(t, shop, waiting)).Text("id_token")), want)
		if page := w.Approve(t, earlyPage, norwegian); page.Response.Has("code") {
			t.Errorf("a login that did not ask for the number got a code, for %v", early.Finish(t, page).Claims["sub"])
		}
	})
	t.Run("through every eID that gives the number", func(t *testing.T) {
		for _, method := range []string{"eapi-bankid", "bankid-direct", "freja"} {
			wantMembers(t, shop.Login(t, method, "default").Claims, want)
		}
		wantMembers(t, shop.Login(t, "nbid", norwegian).Claims, object{"sub": norwegianSub, "nin": nil})
		v := newVisitor(t, w)
		v.logIn(library, norwegian, "acr_values", "method:nbid")
		wantMembers(t, v.enter(shop).Claims, object{"sub": norwegianSub})

		assert.Same(t, "without a number", len(shop.Login(t, "freja-basic", "default").Claims["sub"].(string)), 43)
		wantMembers(t, shop.Login(t, "eapi-bankid", "accents").Claims, object{"sub": library.Login(t, "eapi-bankid", "accents").Claims["sub"]})
	})
	t.Run("in tokens", func(t *testing.T) {
		tokens := shop.Login(t, "eapi-bankid", "default")
		wantMembers(t, shop.Userinfo(t, tokens.AccessToken).JSON, want)
		wantMembers(t, shop.Post(t, "/introspect", form("token", tokens.AccessToken)).JSON, want)
		refreshed := wantOK(t, shop.Post(t, "/token", form("grant_type", "refresh_token", "refresh_token", tokens.RefreshToken)))
		wantMembers(t, verified(t, shop, "RS256", refreshed.Text("id_token")), want)

		forAPI := redeem(t, w, shop, "scope", "openid orders.read", "acr_values", "method:eapi-bankid")
		wantMembers(t, accessClaims(t, shop, forAPI), want)
		wantMembers(t, shop.Post(t, "/introspect", form("token", forAPI.Text("access_token"))).JSON, want)
	})
	t.Run("in hints and logouts", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(shop, "default", "acr_values", "method:eapi-bankid", "claims", toJSON(object{"id_token": object{"sub": object{"value": sub}}}))
		v.wantReuse(shop, first, "id_token_hint", first.IDToken, "prompt", "none")
		v.wantLoginRequired(shop, "claims", toJSON(object{"id_token": object{"sub": object{"value": own}}}))
		r := shop.Request("acr_values", "method:eapi-bankid", "id_token_hint", first.IDToken)
		if page := w.Approve(t, open(t, r), "accents"); page.Response.Has("code") {
			t.Error("another person has passed the hint")
		}
		assert.Same(t, "refused as the wrong person", len(w.AuditList("--outcome", "wrong_person")), 1)

		page := v.Get(w.Issuer + "/logout?" + form("id_token_hint", first.IDToken, "post_logout_redirect_uri", loggedOut).Encode())
		if page.Response == nil {
			t.Fatalf("want a logout without a question, got %s", page)
		}
		endpoint.wantLogouts(t, w, first)
	})
}
