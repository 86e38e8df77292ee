package protocol

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestFrejaLevels(t *testing.T) {
	w := start(t, harness.Options{
		Methods: `  certified: {upstream: freja, level: EXTENDED, acr: {loa2: two, loa3: three, loa3_nonresident: abroad}}
  staff: {upstream: freja, service: organisation, org_id_issuer: any, acr: {loa2: two, loa3: three}}
  staff-plus: {upstream: freja, service: organisation, level: PLUS, acr: three}`,
		Clients: harness.Client(harness.ClientID, "methods: [freja, certified, staff, staff-plus]"),
	})
	for _, c := range []struct{ method, person, required, acr string }{
		{"freja", "norwegian", "", "http://id.swedenconnect.se/loa/1.0/uncertified-loa3"},
		{"certified", "default", "", "three"},
		{"certified", "extended", "", "two"},
		{"certified", "norwegian", "", "abroad"},
		{"certified", "norwegian", "abroad", "abroad"},
		{"certified", "norwegian", "two", "two"},
		{"certified", "norwegian", "three", ""},
		{"certified", "default", "abroad", ""},
		{"certified", "default", "abroad three", "three"},
		{"staff", "other-org", "", "two"},
		{"staff-plus", "default", "three", "three"},
		{"staff-plus", "extended", "", ""},
	} {
		t.Run(c.method+"/"+c.person+"/"+c.required, func(t *testing.T) {
			r := w.app.Request("acr_values", "method:"+c.method)
			if c.required != "" {
				r.Params.Set("claims", essentialACR(c.required))
			}
			page := w.Approve(t, harness.NewBrowser(t).Get(r.URL()), c.person)
			if c.acr == "" {
				want(t, "the reason", page.Find("[data-reason]").AttrOr("data-reason", page.String()), "level_too_low")
				return
			}
			want(t, "acr", r.Finish(t, page).Claims["acr"], c.acr)
		})
	}
	t.Run("a client cannot raise an Organisation ID to level 3", func(t *testing.T) {
		r := w.app.Request("acr_values", "method:staff", "claims", essentialACR("three"))
		want(t, "the error", r.AuthResponse(t, harness.NewBrowser(t).Get(r.URL())).Get("error"), "unmet_authentication_requirements")
		want(t, "a warning", strings.Contains(w.Log(), "acr.loa3 is not used"), true)
	})
}

func essentialACR(values string) string {
	return `{"id_token":{"acr":{"essential":true,"values":["` + strings.ReplaceAll(values, " ", `","`) + `"]}}}`
}
