package clients

import (
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// These tests approve while no page is asking, as on a phone whose browser sleeps behind the eID app.

var polledMethods = []string{"bankid-direct", "bankid", "freja"}

// onPhone acts on the order that a page shows, without loading anything.
func onPhone(t *testing.T, w *harness.World, page *harness.Page, verb control.Verb) control.Order {
	t.Helper()
	action := w.OrderOf(t, page)
	action.Do = verb
	return assert.Must(w.Sim.Control.Act(t.Context(), action))
}

func startForApprovals(t *testing.T, settings string, clients ...string) *harness.World {
	w := startWith(t, harness.Options{Settings: settings}, clients...)
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 30}))
	return w
}

func awaitStoredApproval(t *testing.T, w *harness.World) {
	t.Helper()
	db := harness.OpenSQL(t, w.Database)
	harness.Eventually(t, "the approval to be stored", func() bool {
		return db.QueryRow("SELECT 1 FROM logins WHERE stage = 'approved'").Scan(new(int)) == nil
	})
}

func TestAnApprovalIsStoredWhileThePageSleeps(t *testing.T) {
	w := startForApprovals(t, "", harness.Client("shop"))
	for _, method := range polledMethods {
		r := w.App(t, "shop").Request("acr_values", "method:"+method)
		page := open(t, r)
		onPhone(t, w, page, control.Approve)
		awaitStoredApproval(t, w)
		// The vendor has long forgotten the order when the person comes back.
		assert.Check(t, w.Sim.Control.Reset(t.Context()))
		r.Finish(t, page.Reload())
	}
}

func TestAnApprovalWinsOverStartingAgain(t *testing.T) {
	w := startForApprovals(t, "", harness.Client("shop"))
	for _, method := range polledMethods {
		button := `[data-method="` + method + `"]`
		for name, next := range map[string]func(choice, wait *harness.Page) *harness.Page{
			"Back and the same eID": func(choice, _ *harness.Page) *harness.Page { return choice.Click(button) },
			"another way":           func(_, wait *harness.Page) *harness.Page { return wait.Click("#choose") },
			"another device":        func(_, wait *harness.Page) *harness.Page { return wait.Click("#switch-device") },
		} {
			t.Run(method+"/"+name, func(t *testing.T) {
				r := w.App(t, "shop").Request()
				choice := open(t, r).Expect("choose")
				wait := choice.Click(button)
				orders := countOrders(t, w)
				onPhone(t, w, wait, control.Approve)
				r.Finish(t, next(choice, wait))
				assert.Same(t, "orders", countOrders(t, w), orders)
			})
		}
	}
}

func TestCancelWinsOverAnApprovalButKeepsItsEvidence(t *testing.T) {
	w := startForApprovals(t, "", harness.Client("shop"))
	r := w.App(t, "shop").Request("acr_values", "method:bankid-direct")
	page := open(t, r)
	onPhone(t, w, page, control.Approve)
	assert.Same(t, "the error", r.AuthResponse(t, page.Click("#cancel")).Get("error"), "access_denied")

	harness.Eventually(t, "the record", func() bool { return len(w.AuditList("--outcome", "cancelled")) == 1 })
	var record audit.Record
	w.OpJSON(&record, "audit", "show", w.AuditList("--outcome", "cancelled")[0].Txn)
	assert.Same(t, "the record has BankID's signature", record.Evidence.Signature != "", true)
}

func TestASignatureWhoseTabWasClosedIsRecordedAsUndelivered(t *testing.T) {
	w := startForApprovals(t, "lifetimes: {login: 8s}", signer("shop"))
	r := signing(t, w, w.App(t, "shop"), toSign(contract), "acr_values", "method:bankid-direct")
	page := open(t, r)
	onPhone(t, w, page, control.Approve)

	harness.Eventually(t, "the record", func() bool { return len(w.AuditList("--outcome", "undelivered")) == 1 })
	var record audit.Record
	w.OpJSON(&record, "audit", "show", w.AuditList("--outcome", "undelivered")[0].Txn)
	if record.Person == nil || record.Signing == nil || record.Signing.Message.Text != contract {
		t.Fatalf("the record lacks the person or the text: %.300s", toJSON(record))
	}
	var verified struct{ Counts map[string]int }
	w.OpJSON(&verified, "audit", "verify", record.Txn)
	assert.Same(t, "records whose evidence verifies", verified.Counts["verified"], 1)
	assert.Same(t, "the count", w.Metric("op_logins_total", `outcome="undelivered"`), 1.0)

	late := page.Reload().Expect("notice/undelivered")
	assert.Same(t, "the error", r.AuthResponse(t, late.Click("#cancel")).Get("error"), "access_denied")
}

func TestAnOrderIsRenewedOnlyForAPageThatAsks(t *testing.T) {
	w := startForApprovals(t, "", harness.Client("shop"))
	r := w.App(t, "shop").Request("acr_values", "method:bankid-direct")
	page := open(t, r)
	onPhone(t, w, page, control.Expire)
	db := harness.OpenSQL(t, w.Database)
	harness.Eventually(t, "the watcher to see the order end", func() bool {
		return db.QueryRow("SELECT 1 FROM logins WHERE lease_id = ''").Scan(new(int)) == nil
	})
	time.Sleep(2 * time.Second)
	assert.Same(t, "orders while no page asks", countOrders(t, w), 1)
	r.Finish(t, w.Approve(t, page.Reload(), "default"))
	assert.Same(t, "orders in the end", countOrders(t, w), 2)
}
