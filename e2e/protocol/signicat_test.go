package protocol

import (
	"encoding/json"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestSignicatSessionsDoNotLinger(t *testing.T) {
	w := start(t, harness.Options{Settings: "lifetimes: {login: 15m}"})
	t.Run("a session lives as long as its login", func(t *testing.T) {
		w.begin(t, "nbid")
		var sent struct{ SessionLifetime int }
		assert.Check(t, json.Unmarshal(w.orders(t, control.Signicat)[0].Request, &sent))
		if sent.SessionLifetime < 840 || sent.SessionLifetime > 900 {
			t.Errorf("sessionLifetime is %d", sent.SessionLifetime)
		}
	})
	for name, button := range map[string]string{"cancelling": "#cancel", "trying again": "#retry"} {
		t.Run(name+" ends the session that was left", func(t *testing.T) {
			l := w.begin(t, "nbid")
			left := w.orders(t, control.Signicat)[0]
			back := l.browser.Get(pageOf(callbacksOf(t, left).Success)).Expect("away")
			want(t, "pending after a look at our page", w.orders(t, control.Signicat)[0].Pending, true)
			back.Click(button)
			for _, order := range w.orders(t, control.Signicat) {
				if order.ID == left.ID {
					want(t, "the status", order.Status, "CANCELLED")
				}
			}
		})
	}
	t.Run("a poll that is refused for good ends the attempt", func(t *testing.T) {
		w.inject(t, control.Fault{Service: control.Signicat, Operation: "get", Kind: control.Forbidden})
		w.begin(t, "bankid").page.Await().Expect("failure/error")
		wantIn(t, "the log", w.Log(), "missing_permission")
	})
}

func TestSubjectNINOutlastsAChangeOfVendor(t *testing.T) {
	w := start(t, harness.Options{Clients: harness.Client(harness.ClientID, "subject: nin")})
	for _, c := range []struct{ method, person, sub string }{
		{"eapi-bankid", "default", defaultNumber}, {"bankid-redirect", "default", defaultNumber}, {"freja", "default", defaultNumber},
		{"eapi-diglias", "default", defaultNumber}, {"eapi-norbankid", "norwegian", "10915596784"}, {"nbid", "norwegian", "10915596784"},
	} {
		tokens := w.app.Login(t, c.method, c.person, "scope", "openid")
		want(t, c.method, []any{tokens.Claims["sub"], w.app.Userinfo(t, tokens.AccessToken).JSON["sub"], tokens.Claims["nin"]}, []any{c.sub, c.sub, nil})
	}
	w.Approve(t, w.begin(t, "freja-extended").page, "no-number").Expect("failure/error")
	wantIn(t, "the log", w.Log(), "subject: nin")
	wantNotIn(t, "the log and the audit list", w.Log()+w.Op("audit", "list"), defaultNumber, "10915596784")
}

func TestCheckWarnsOfWhatIsNotProved(t *testing.T) {
	t.Parallel()
	const loa = "http://id.elegnamnden.se/loa/1.0/loa"
	w := harness.Prepare(t, harness.Options{
		Methods: nordicMethods + `
  own-checked: {upstream: signicat, provider: mitid, level: high, acr: "urn:example:high"}
  certified: {upstream: signicat, acr: "` + loa + `3"}
  own-unchecked: {upstream: signicat, provider: mitid, acr: "urn:example:high"}
  telia: {upstream: idfyed, authn_method: telia, acr: "` + loa + `3"}
  basic: {upstream: freja, level: BASIC, acr: "` + eidas + `low"}
  bankid-high: {upstream: idfyed, authn_method: bankid, acr: "` + eidas + `high"}
  extended: {upstream: freja, level: EXTENDED, acr: {loa2: "` + loa + `3"}}`,
		Clients: harness.Client("moved", "profile: idfyed", "methods: [bankid]") +
			harness.Client("mended", "profile: idfyed", "methods: [bankid]", "subject: nin") +
			harness.Client("stayed", "profile: idfyed", "methods: [eapi-bankid]"),
	})
	w.Op("migrate")
	w.Op("clients", "add", "stored", "--redirect-uri", harness.RedirectURI, "--method", "bankid-redirect", "--subject", "upstream")
	var warned []string
	for line := range strings.Lines(w.Op("check")) {
		if words := strings.Fields(line); len(words) > 2 && words[0] == "warning" && (words[1] == "method" || words[1] == "client") {
			warned = append(warned, strings.TrimSuffix(words[2], ":"))
		}
	}
	want(t, "what is warned of", warned, "[bankid-high basic extended own-unchecked telia moved stored]")
	wantIn(t, "the report", w.Op("check"), "two subs")
}
