package protocol

import (
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestEAPIAttributes(t *testing.T) {
	w := start(t, harness.Options{
		Methods: "  idfyed: {upstream: idfyed, authn_method: diglias, attributes: [givenname, email, personalIdentificationNumber]}",
		Clients: harness.Client(harness.ClientID, "methods: [idfyed, eapi-bankid, eapi-otherunit, eapi-telia]"),
	})
	for _, method := range []string{"idfyed", "eapi-bankid", "eapi-otherunit", "eapi-telia"} {
		t.Run("birthdate by "+method, func(t *testing.T) {
			for person, born := range map[string]string{"default": "1990-01-01", "coordination": "1960-03-01"} {
				claims := w.app.Login(t, method, person, "scope", "openid profile").Claims
				want(t, "the date and the number", []any{claims["birthdate"], claims["nin"]}, []any{born, nil})
			}
			want(t, "the date without its scope", w.app.Login(t, method, "default", "scope", "openid nin").Claims["birthdate"], nil)
		})
	}
	t.Run("two addresses joined with a comma", func(t *testing.T) {
		r := w.app.Request("acr_values", "method:idfyed", "scope", "openid email")
		page := harness.NewBrowser(t).Get(r.URL()).Click("#approve", "several_values", "joined")
		want(t, "what is sent", page.Find("[name=auth_a_email]").AttrOr("value", ""), "ett@example.se,ett@example.com")
		want(t, "email", r.Finish(t, w.Approve(t, page, "")).Claims["email"], "ett@example.se")
	})
}
