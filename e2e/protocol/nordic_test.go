package protocol

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

const eidas = "http://eidas.europa.eu/LoA/"

const nordicMethods = `
  nbid-high: {upstream: signicat, provider: nbid, acr: "` + eidas + `high"}
  nbid-own: {upstream: signicat, provider: nbid, sub_from: eid, attributes: [idpId]}
  mitid: {upstream: signicat, provider: mitid, level: substantial}
  ftn: {upstream: signicat, provider: ftn, acr: "` + eidas + `substantial"}
  ftn-own: {upstream: signicat, provider: ftn, sub_from: eid}`

func TestNorwayDenmarkAndFinland(t *testing.T) {
	w := start(t, harness.Options{
		Methods: nordicMethods,
		Clients: harness.Client(harness.ClientID, "methods: [nbid, nbid-high, nbid-own, mitid, ftn, ftn-own, eapi-norbankid, freja]"),
	})
	t.Run("claims", w.givesNordicClaims)
	t.Run("levels", w.provesSignicatsLevel)
	t.Run("required numbers", w.matchesNordicNumbers)
	t.Run("a sub from the eID's own id is the same at another vendor", func(t *testing.T) {
		own := w.app.Login(t, "nbid-own", "norwegian", "scope", "openid attributes").Claims
		want(t, "the attributes", own["attributes"], "map[idpId:9578-6000-4-000012]")
		want(t, "a Norwegian's sub", own["sub"], w.app.Login(t, "eapi-norbankid", "norwegian").Claims["sub"])
		want(t, "a Finn's sub", w.app.Login(t, "ftn-own", "finnish").Claims["sub"], w.app.Login(t, "freja", "finnish").Claims["sub"])
		if w.app.Login(t, "nbid", "norwegian").Claims["sub"] == own["sub"] {
			t.Error("a method that has not opted in has the same sub")
		}
	})
	t.Run("Signicat's page is in Norwegian", func(t *testing.T) {
		for ours, signicats := range map[string]string{"nb": "no", "da": "da", "fi": "fi", "sv": "sv"} {
			want(t, "the language", w.begin(t, "nbid", "ui_locales", ours).page.Find("#language").Text(), signicats)
		}
	})
	t.Run("a redirect that runs out is a timeout", func(t *testing.T) {
		w.begin(t, "mitid").page.Click("#fail", "error_code", control.None).Expect("failure/timeout")
	})
	t.Run("the audit trail takes either spelling", func(t *testing.T) {
		found := len(w.AuditList("--person", "DK:2512489996"))
		if found == 0 || len(w.AuditList("--person", "dk:251248-9996")) != found {
			t.Errorf("the spellings find different records, or none: %d", found)
		}
	})
	wantNotIn(t, "the log", w.Log(), "2512489996", "070770", "10915596784", "9578-6000")
}

func (w *world) givesNordicClaims(t *testing.T) {
	for method, wanted := range map[string]string{
		"nbid-high": "[[norbankid] " + eidas + "high Test Person Norsk 1955-11-10 10915596784 NO]",
		"mitid":     "[[mitid] <nil> Test Person Dansk 1948-12-25 2512489996 DK]",
		"ftn":       "[[ftn] " + eidas + "substantial Test Person Suomi 1970-07-07 070770-905D FI]",
	} {
		c := w.app.Login(t, method, "", "scope", "openid profile nin").Claims
		want(t, method, []any{c["amr"], c["acr"], c["name"], c["birthdate"], c["nin"], c["nin_issuing_country"]}, wanted)
	}
}

func (w *world) provesSignicatsLevel(t *testing.T) {
	for _, c := range []struct{ method, asked, reached string }{
		{"nbid-high", "high", "substantial"}, {"nbid-high", "high", control.None},
		{"mitid", "substantial", "low"}, {"mitid", "substantial", "excellent"}, {"ftn", "", "low"},
	} {
		page := w.begin(t, c.method).page
		want(t, "the level asked for", page.Find("#asked-level").Text(), c.asked)
		page.Click("#approve", "level", c.reached).Expect("failure/level_too_low")
	}
	l := w.begin(t, "ftn")
	want(t, "the acr of an eID with one level", l.Finish(t, l.page.Click("#approve", "level", control.None)).Claims["acr"], eidas+"substantial")
}

func (w *world) matchesNordicNumbers(t *testing.T) {
	require := func(country, number string) []string {
		return []string{"claims", `{"id_token":{"nin":{"value":"` + number + `"},"nin_issuing_country":{"value":"` + country + `"}}}`}
	}
	want(t, "the Danish number", w.app.Login(t, "mitid", "danish", require("DK", "251248-9996")...).Claims["nin"], "2512489996")
	want(t, "the Finnish number", w.app.Login(t, "ftn", "finnish", require("FI", "070770-905d")...).Claims["nin"], "070770-905D")
	w.Approve(t, w.begin(t, "mitid", require("DK", "291182-9996")...).page, "danish").Expect("failure/wrong_person")
	for country, number := range map[string]string{"FI": "070770-905X", "DK": "321248-9996", "SE": "090527 1474"} {
		l := w.begin(t, "ftn", require(country, number)...)
		l.refused(t, l.page, "invalid_request")
	}
}
