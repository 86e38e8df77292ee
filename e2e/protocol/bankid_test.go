package protocol

import (
	"encoding/json"
	"net/url"
	"os"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const safariOnPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 Version/17.4 Mobile/15E148 Safari/604.1"

// bankIDRequest is the part of an order that these tests look at.
type bankIDRequest struct {
	EndUserIP, ReturnURL string
	ReturnRisk           bool
	Web                  struct{ ReferringDomain, UserAgent, DeviceIdentifier string }
	Requirement          json.RawMessage
}

func sentToBankID(t *testing.T, order control.Order) (sent bankIDRequest) {
	t.Helper()
	assert.Check(t, json.Unmarshal(order.Request, &sent))
	return sent
}

func TestBankIDDirect(t *testing.T) {
	w := start(t, harness.Options{
		Settings: "trusted_proxies: [127.0.0.1]",
		Methods:  "  strict: {upstream: bankid, pin_code: true, step_up: [document, face], certificate_policies: 1.2.3.4.25, intention_text: Välkommen}",
		Clients: harness.Client(harness.ClientID, "methods: [bankid, bankid-direct, bankid-direct-phone, strict]", "grant_types: [authorization_code, ciba]") +
			harness.Client("raw", "subject: upstream"),
	})
	broker := w.app.Login(t, "bankid", "default", "scope", "openid profile nin").Claims

	t.Run("by QR code it gives what a broker gives", func(t *testing.T) {
		l := w.begin(t, "bankid-direct", "scope", "openid profile nin")
		first := w.OrderOf(t, l.page).QR
		harness.Eventually(t, "the next frame", func() bool { return w.OrderOf(t, l.page.Reload()).QR != first })
		claims := w.finish(t, l, l.page.Reload()).Claims
		for _, name := range []string{"sub", "amr", "acr", "nin", "name", "given_name", "family_name", "birthdate"} {
			want(t, name, claims[name], broker[name])
		}
		want(t, "the upstream sub", w.App(t, "raw").Login(t, "bankid-direct", "default").Claims["sub"], defaultNumber)
	})

	t.Run("by app link it says who and where the browser is", func(t *testing.T) {
		b := w.browser(t, "User-Agent", safariOnPhone, "X-Forwarded-For", "198.51.100.7")
		l := w.beginIn(b, "strict")
		order := w.act(t, l.page, control.Action{Do: control.Approve, StepUp: "face"})
		sent := sentToBankID(t, order)
		want(t, "the order", []any{sent.EndUserIP, sent.ReturnRisk, sent.Web.ReferringDomain, sent.Web.UserAgent, sent.ReturnURL, order.Intention},
			[]any{"198.51.100.7", true, "127.0.0.1", safariOnPhone, l.page.URL.String() + "#returned", "Välkommen"})
		want(t, "the requirement", string(sent.Requirement), `{"pinCode":true,"stepUp":["mrtd","face"],"certificatePolicies":["1.2.3.4.25"]}`)
		want(t, "amr", l.Finish(t, l.page.Await()).Claims["amr"], "[bankid]")

		deviceOf := func(b *harness.Browser) string {
			w.beginIn(b, "bankid-direct").page.Click("#cancel")
			order := w.orders(t, control.BankID)[0]
			want(t, "pending after a cancel", order.Pending, false)
			return sentToBankID(t, order).Web.DeviceIdentifier
		}
		want(t, "the same browser's id", deviceOf(b), sent.Web.DeviceIdentifier)
		want(t, "another browser has the same id", deviceOf(w.browser(t)) == sent.Web.DeviceIdentifier, false)
	})

	t.Run("a required number is sent and checked", func(t *testing.T) {
		l := w.begin(t, "bankid-direct", "scope", "openid nin", "claims", `{"id_token": {"nin": {"value": "`+defaultNumber+`", "essential": true}}}`)
		order := w.act(t, l.page, control.Action{Do: control.Approve, Person: "accents", Force: true})
		wantIn(t, "the requirement", string(sentToBankID(t, order).Requirement), defaultNumber)
		l.page.Await().Expect("failure/wrong_person")
	})

	t.Run("by CIBA", func(t *testing.T) {
		started := w.app.Post(t, "/backchannel", url.Values{"scope": {"openid nin"}, "login_hint": {defaultNumber}, "binding_message": {"Ärende 42"}})
		order := assert.Must(w.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true}))
		want(t, "the order", []string{order.Service, order.Flow, order.Intention}, "[bankid phone/auth Ärende 42]")
		var reply harness.Reply
		harness.Eventually(t, "the tokens", func() bool {
			reply = w.app.Post(t, "/token", url.Values{"grant_type": {"urn:openid:params:grant-type:ciba"}, "auth_req_id": {started.Text("auth_req_id")}})
			return reply.Text("error") != "authorization_pending" && reply.Text("error") != "slow_down"
		})
		want(t, "sub", assert.Must(w.app.Verifier.Verify(t.Context(), reply.Text("id_token"))).Subject, broker["sub"])
	})

	t.Run("op check starts no order", func(t *testing.T) {
		before := len(w.orders(t, control.BankID))
		report := w.Op("check")
		wantIn(t, "the report", report, "BankID answers, and accepts the client certificate")
		wantIn(t, "the report", report, "is neither BankID's test root nor its production root")
		want(t, "orders", len(w.orders(t, control.BankID)), before)
	})
}

// beginAll takes each action on a login of its own, before any is waited for.
func (w *world) beginAll(t *testing.T, method string, actions map[string]control.Action) map[string]*harness.Page {
	t.Helper()
	pages := map[string]*harness.Page{}
	for name, action := range actions {
		pages[name], action.Newest = w.begin(t, method).page, true
		assert.Must(w.Sim.Control.Act(t.Context(), action))
	}
	return pages
}

func TestBankIDCodesReachThePerson(t *testing.T) {
	w := start(t, harness.Options{})
	pending := func(hint string) control.Action {
		return control.Action{Do: control.Set, Status: "pending", HintCode: hint}
	}
	failed := func(hint string) control.Action { return control.Action{Do: control.Fail, HintCode: hint} }
	for text, page := range w.beginAll(t, "bankid-direct", map[string]control.Action{
		"Photograph it":        pending("userMrtd"),
		"your face checked":    pending("userFace"),
		"is being handled":     pending("somethingNew"),
		"needs an update":      failed("notSupportedByUserApp"),
		"more than one BankID": failed("multipleBankIdsOnDevice"),
		"blocked or too old":   failed("certificateErr"),
		"Something went wrong": failed("somethingNew"),
		"We cannot reach":      {Do: control.Set, ErrorCode: "internalError"},
		"keep trying":          {Do: control.Set, ErrorCode: "maintenance"},
	}) {
		harness.Eventually(t, "the page to say "+text, func() bool { return strings.Contains(page.Reload().Find("main").Text(), text) })
		// Between collects, the page says the same.
		wantIn(t, "the page", page.Reload().Find("main").Text(), text)
	}

	l := w.begin(t, "bankid-direct")
	dead := w.act(t, l.page, control.Action{Do: control.Expire})
	harness.Eventually(t, "a new order", func() bool {
		l.page.Reload().Expect("wait")
		return w.orders(t, control.BankID)[0].ID != dead.ID
	})
	w.finish(t, l, l.page.Reload())
}

func TestBankIDEvidence(t *testing.T) {
	w := start(t, harness.Options{
		Methods: "  with-text: {upstream: bankid, intention_text: Hej}", Clients: harness.Client(harness.ClientID, "methods: [bankid, bankid-direct, with-text]"),
	})
	spoilt := map[string]control.Action{}
	for _, tamper := range control.BankIDTampers() {
		spoilt[tamper] = control.Action{Do: control.Approve, Tamper: tamper}
	}
	for tamper, page := range w.beginAll(t, "with-text", spoilt) {
		want(t, tamper, page.Await().Kind(), "failure/unverified")
	}

	l := w.begin(t, "bankid-direct")
	w.act(t, l.page, control.Action{Do: control.Approve, Risk: "high"})
	l.page.Await().Expect("failure/high_risk")
	var risky audit.Record
	w.OpJSON(&risky, "audit", "show", w.AuditList("--outcome", "high_risk")[0].Txn)
	want(t, "the risk on record", risky.Evidence.Details["risk"], "high")

	txn := w.app.Login(t, "bankid-direct", "default").Claims["txn"].(string)
	w.app.Login(t, "bankid", "default")
	w.Kill()
	w.Sim.Close()
	var counts map[string]int
	w.OpJSON(&struct{ Counts *map[string]int }{&counts}, "audit", "verify")
	want(t, "verified, failed and unchecked", []int{counts["verified"], counts["failed"], counts["unchecked"]}, "[2 0 1]")
	wantIn(t, "one record", w.Op("audit", "verify", txn), "1 verified")

	files := w.Sim.BankIDFiles
	assert.Check(t, os.WriteFile(files.SignatureRoot, assert.Must(os.ReadFile(files.Root)), 0o600))
	output, err := w.Command("audit", "verify").CombinedOutput()
	want(t, "the exit under another root", err, "exit status 1")
	wantIn(t, "the report", string(output), txn+"  failed: the person's certificate does not lead")
}
