package protocol

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

func pushMethods(settings string) harness.Options {
	return harness.Options{
		Settings: settings,
		Methods: `  freja-nin: {upstream: freja, identify_by: nin}
  freja-phone: {upstream: freja, identify_by: phone}
  freja-upi: {upstream: freja, identify_by: upi}
  freja-org: {upstream: freja, service: organisation, identify_by: org_id}`,
		Clients: harness.Client(harness.ClientID, "methods: [bankid, bankid-phone, bankid-phone-redirect, freja-email, freja-nin, freja-phone, freja-upi, freja-org]"),
	}
}

func (l *login) identify(text string) *harness.Page {
	return l.page.Expect("identify").Click("#submit-identifier", "identifier", text)
}

func TestPeopleTypeIdentifiersTheirOwnWay(t *testing.T) {
	w := start(t, pushMethods(""))
	for _, c := range []struct{ method, typed string }{
		{"bankid-phone", "900101-2385"}, {"freja-nin", "19900101 2385"}, {"freja-phone", "070-174 06 05"},
		{"freja-email", " ETT@Example.se\u00a0"}, {"freja-upi", "00000000000001"}, {"freja-org", " org-ett "},
	} {
		t.Run(c.method, func(t *testing.T) {
			l := w.begin(t, c.method)
			page := l.identify(c.typed).Expect("wait")
			want(t, "the person reached", w.orders(t, "")[0].Person, "default")
			w.finish(t, l, page)
		})
	}
	t.Run("a fault is explained beside the field", func(t *testing.T) {
		before := len(w.orders(t, ""))
		for _, c := range []struct{ method, typed, fault string }{
			{"bankid-phone", "", "missing"}, {"bankid-phone", "  ", "missing"}, {"bankid-phone", "900101-2386", "mistyped"},
			{"freja-nin", "9001", "malformed"}, {"freja-phone", "070", "malformed"}, {"freja-email", `"><b id="x">`, "malformed"},
		} {
			page := w.begin(t, c.method).identify(c.typed).Expect("identify")
			want(t, "the page", []any{page.Status, page.Find("#fault").AttrOr("data-fault", ""), page.Find("#identifier").AttrOr("value", "")}, []any{422, c.fault, c.typed})
		}
		want(t, "the number of orders", len(w.orders(t, "")), before)
	})
	t.Run("a hint fills the field and starts nothing", func(t *testing.T) {
		for hint, value := range map[string]string{"900101-2385": defaultNumber, "buffy@host": ""} {
			want(t, "the field", w.begin(t, "freja-nin", "login_hint", hint).page.Expect("identify").Find("#identifier").AttrOr("value", ""), value)
		}
	})
	t.Run("the page does not tell who has an account", func(t *testing.T) {
		look := func(address string) []any {
			l := w.begin(t, "freja-email")
			page := l.identify(address)
			defer page.Click("#cancel")
			// The parser takes a noscript element's markup for text, and that holds the login's own address.
			page.Find("noscript").Remove()
			page.Find("#typed").Remove()
			return []any{page.Status, page.Kind(), len(page.Body) - len(address), page.Find("main").Text(), stateOf(t, l.browser, page.URL.String())}
		}
		want(t, "an unknown person's page", look("nobody@example.se"), look("tva@example.se"))
	})
	t.Run("two logins at once end each other", func(t *testing.T) {
		first := w.begin(t, "freja-email").identify("fem@example.se")
		w.begin(t, "freja-email").identify("fem@example.se").Await().Expect("failure/conflict")
		first.Await().Expect("failure/conflict")
	})
}

func TestPushesToOnePersonAreLimited(t *testing.T) {
	w := start(t, pushMethods("person_rate_limit: 2"))
	w.begin(t, "bankid-phone").identify("900101-2385").Expect("wait").Click("#cancel")
	w.begin(t, "freja-nin").identify("19900101 2385").Expect("wait").Click("#cancel")
	for _, method := range []string{"bankid-phone", "bankid-phone-redirect", "freja-nin"} {
		l := w.begin(t, method)
		l.refused(t, l.identify(defaultNumber).Expect("failure/rate_limited").Click("#cancel"), "temporarily_unavailable")
	}
	want(t, "the number of orders", len(w.orders(t, "")), 2)

	w.begin(t, "bankid-phone").identify(accentsNumber).Expect("wait")
	w.app.Login(t, "bankid", "default")

	// Whether Freja tells these apart is unknown, so the limit does not.
	w.begin(t, "freja-org").identify("org-tre").Expect("wait").Click("#cancel")
	w.begin(t, "freja-org").identify("Org-Tre").Expect("wait").Click("#cancel")
	w.begin(t, "freja-org").identify("ORG-TRE").Expect("failure/rate_limited")
	want(t, "the calls to Freja", w.calls(t, control.Freja, "init"), 3)
}
