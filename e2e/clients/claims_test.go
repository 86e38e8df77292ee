package clients

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

// valueOf is a claims parameter that asks for one value in the ID token.
func valueOf(claim string, value any) string {
	return toJSON(object{"id_token": object{claim: object{"value": value}}})
}

func essentialACR(values ...string) string {
	return toJSON(object{"id_token": object{"acr": object{"essential": true, "values": values}}})
}

// forcePerson has the wrong person approve, as if the service had not checked.
func forcePerson(t *testing.T, w *harness.World, page *harness.Page, person string) *harness.Page {
	t.Helper()
	page.Expect("wait")
	act(t, w, control.Action{Do: control.Approve, Person: person, Force: true})
	return page.Await()
}

func TestTheClaimsParameter(t *testing.T) {
	w := start(t,
		harness.Client("shop"),
		harness.Client("telia", "methods: [eapi-telia, eapi-bankid]", "default_acr_values: ['method:eapi-telia']"),
		harness.Client("few", "methods: [eapi-telia, freja-extended]", "scopes: [email]"))
	shop, few := w.App(t, "shop"), w.App(t, "few")

	t.Run("an essential acr picks the method and raises its level", func(t *testing.T) {
		r := few.Request("claims", essentialACR(loa3))
		page := open(t, r)
		if level := newestOrder(t, w).Level; level != "PLUS" {
			t.Errorf("Freja was asked for %s", level)
		}
		wantMembers(t, r.Finish(t, w.Approve(t, page, "default")).Claims, object{"acr": loa3})

		page = forcePerson(t, w, open(t, r), "extended").Expect("failure/level_too_low")
		wantRefusal(t, r, page.Click("#cancel"), "access_denied", "level_too_low")
	})
	t.Run("the token has one of the essential values", func(t *testing.T) {
		wantMembers(t, few.Login(t, "freja-extended", "default", "claims", essentialACR(loa2)).Claims, object{"acr": loa2})
		wantMembers(t, few.Login(t, "freja-extended", "extended", "claims", essentialACR(loa3, loa2)).Claims, object{"acr": loa2})
	})
	t.Run("an essential acr that cannot be met stops the request", func(t *testing.T) {
		for _, r := range []*harness.Request{
			few.Request("claims", essentialACR("http://id.elegnamnden.se/loa/1.0/loa4")),
			few.Request("claims", essentialACR(loa3), "acr_values", "method:eapi-telia"),
			few.Request("claims", essentialACR(), "acr_values", "method:eapi-telia"),
		} {
			wantRefusal(t, r, open(t, r), "unmet_authentication_requirements", "essential acr")
		}
	})
	t.Run("a voluntary acr picks a method, and fails no login", func(t *testing.T) {
		for _, params := range [][]string{{"acr_values", loa3}, {"claims", valueOf("acr", loa3)}} {
			r := few.Request(params...)
			wantMembers(t, r.Finish(t, w.Approve(t, open(t, r), "extended")).Claims, object{"acr": loa2})
		}
		open(t, few.Request("acr_values", "urn:example")).Expect("choose")
		open(t, few.Request("claims", valueOf("acr", "urn:example"))).Expect("choose")
	})
	t.Run("it overrides the client's default", func(t *testing.T) {
		r := w.App(t, "telia").Request("claims", essentialACR(loa3))
		wantMembers(t, r.Finish(t, w.Approve(t, open(t, r), "default")).Claims, object{"acr": loa3})
		r = w.App(t, "telia").Request()
		wantMembers(t, r.Finish(t, w.Approve(t, open(t, r), "default")).Claims, object{"amr": []string{"telia"}})
	})
	t.Run("a number locks the login", func(t *testing.T) {
		for _, claim := range []string{"nin", personalNumber} {
			lock := valueOf(claim, otherNumber)
			for _, method := range []string{"eapi-bankid", "eapi-diglias", "bankid", "bankid-redirect", "bankid-phone", "freja"} {
				wantMembers(t, shop.Login(t, method, "accents", "claims", lock).Claims, object{claim: otherNumber})
			}
			for _, method := range []string{"eapi-bankid", "eapi-diglias"} {
				w.Approve(t, open(t, shop.Request("claims", lock, "acr_values", "method:"+method)), "default").Expect("failure/wrong_person")
			}
			for _, method := range []string{"bankid", "bankid-phone", "freja"} {
				forcePerson(t, w, open(t, shop.Request("claims", lock, "acr_values", "method:"+method)), "default").Expect("failure/wrong_person")
			}
		}
	})
	t.Run("a sub locks the login", func(t *testing.T) {
		sub := shop.Login(t, "eapi-bankid", "accents").Claims["sub"]
		wantMembers(t, shop.Login(t, "freja", "accents", "claims", valueOf("sub", sub)).Claims, object{"sub": sub})
		r := shop.Request("claims", valueOf("sub", sub), "acr_values", "method:eapi-bankid")
		wantRefusal(t, r, w.Approve(t, open(t, r), "default").Expect("failure/wrong_person").Click("#cancel"), "access_denied", "wrong_person")
	})
	t.Run("it gives nothing that the client may not have", func(t *testing.T) {
		tokens := few.Login(t, "freja-extended", "default", "claims", `{"id_token": {"nin": null, "email": null, "x": null}, "userinfo": {"name": {"essential": true}}}`)
		want := object{"email": "ett@example.se", "nin": nil, "name": nil}
		wantMembers(t, tokens.Claims, want)
		wantMembers(t, few.Userinfo(t, tokens.AccessToken).JSON, want)
		r := few.Request("claims", valueOf("nin", number))
		wantRefusal(t, r, open(t, r), "invalid_request", "may not have")
	})
	t.Run("a bad one is refused", func(t *testing.T) {
		for claims, cause := range map[string]string{
			`{"id_token":`:                 "not JSON",
			`{"id_token": ["nin"]}`:        "not JSON",
			valueOf("nin", "199001012386"): "not a valid identity number",
			valueOf("nin", 199001012385):   "must be a string",
			valueOf("sub", ""):             "must be a string",
			toJSON(object{"id_token": object{"nin": object{"values": []string{number, otherNumber}}}}): "more than one person",
		} {
			r := shop.Request("claims", claims)
			wantRefusal(t, r, open(t, r), "invalid_request", cause)
		}
	})
}
