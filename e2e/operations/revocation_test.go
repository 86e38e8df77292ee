package operations

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestNoLoginComesOfASessionThatIsBeingEnded(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Clients: lasting("shop")})
	db := harness.OpenSQL(t, w.Database)
	count := func(query string) (n int) {
		assert.Check(t, db.QueryRow(query).Scan(&n))
		return n
	}
	for _, command := range []string{"tokens revoke --all", "audit erase --person " + defaultNumber, "tokens revoke --client shop"} {
		h := hold(t, w, "shop", "eapi-bankid", "default")
		ctx, stop := context.WithCancel(t.Context())
		var tabs sync.WaitGroup
		var codes atomic.Int64
		for range 8 {
			tabs.Go(func() {
				for ctx.Err() == nil {
					if resp, err := h.browser.Client.Get(h.app.Request("prompt", "none").URL()); err == nil {
						resp.Body.Close()
						codes.Add(int64(strings.Count(resp.Header.Get("Location"), "code=")))
					}
				}
			})
		}
		harness.Eventually(t, "the session to give codes", func() bool { return codes.Load() > 20 })
		w.Op(strings.Fields(command)...)
		stop()
		tabs.Wait()
		assert.Same(t, "logins left by "+command, count("SELECT count(*) FROM logins"), 0)
		if strings.HasPrefix(command, "audit") {
			assert.Same(t, "records left by "+command, count("SELECT count(*) FROM audit WHERE person IS NOT NULL"), 0)
		}
	}
}

func TestARevokedApprovalGivesNoCodeButIsRecorded(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	page := harness.NewBrowser(t).Get(w.App(t, harness.ClientID).Request("acr_values", "method:bankid-direct").URL())
	assert.Must(w.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true}))
	db := harness.OpenSQL(t, w.Database)
	harness.Eventually(t, "the approval", func() bool { return db.QueryRow("SELECT 1 FROM logins WHERE stage = 'approved'").Scan(new(int)) == nil })
	w.Op("tokens", "revoke", "--person", defaultNumber)
	page.Reload().Expect("failure/undelivered")
	assert.Same(t, "records", len(w.AuditList("--outcome", "undelivered", "--person", defaultNumber)), 1)
}

func TestAnotherApplicationInheritsNoBackchannelTokens(t *testing.T) {
	t.Parallel()
	const otherSite, otherSecret = "redirect_uris: [http://127.0.0.1:9/other]", "secret: another-secret-0123456789abcdef"
	both := func(id string, settings ...string) string {
		return harness.Client(id, append(settings, "grant_types: [authorization_code, ciba]", "methods: [bankid-phone]")...)
	}
	only := func(id string, settings ...string) string {
		return harness.Client(id, append(settings, "grant_types: [ciba]", "methods: [bankid-phone]", "redirect_uris:")...)
	}
	w := harness.Start(t, harness.Options{Clients: both("taken") + both("rotated") + only("only-taken") + only("only-rotated")})
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{ApproveAs: "default"}))
	wantAlive := map[string]bool{"taken": false, "rotated": true, "only-taken": false, "only-rotated": true}
	tokens := map[string]string{}
	for id := range wantAlive {
		app := w.App(t, id)
		started := app.Post(t, "/backchannel", url.Values{"scope": {"openid"}, "login_hint": {defaultNumber}})
		harness.Eventually(t, "tokens", func() bool {
			poll := url.Values{"grant_type": {"urn:openid:params:grant-type:ciba"}, "auth_req_id": {started.Text("auth_req_id")}}
			tokens[id] = app.Post(t, "/token", poll).Text("access_token")
			return tokens[id] != ""
		})
	}
	oldSecret := "old_secret: " + w.App(t, "only-rotated").OAuth.ClientSecret
	w.Stop()
	w.Clients = both("taken", otherSite, otherSecret) + both("rotated", otherSecret) +
		only("only-taken", otherSecret) + only("only-rotated", otherSecret, oldSecret)
	w.Replica.Start()
	for id, want := range wantAlive {
		assert.Same(t, "the token of "+id+" works", w.App(t, id).Userinfo(t, tokens[id]).Status == http.StatusOK, want)
	}
}

func TestAPersonIsFoundByOrganisationID(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Clients: lasting("shop")})
	app := w.App(t, "shop")
	employee, other := app.Login(t, "freja-orgid", "default"), app.Login(t, "eapi-bankid", "accents")
	var record audit.Record
	w.OpJSON(&record, "audit", "show", txnOf(employee))
	orgID := record.Person.Organisation.Member

	for _, command := range []string{"audit list", "tokens revoke", "audit erase"} {
		output := assert.Must(w.Command(append(strings.Fields(command), "--person", defaultNumber)...).CombinedOutput())
		if !strings.Contains(string(output), "try --org-id") {
			t.Errorf("%s by a number that the login did not give says: %s", command, output)
		}
	}
	found := w.AuditList("--org-id", strings.ToUpper(orgID))
	assert.Same(t, "the records", []any{len(found), found[0].Txn}, []any{1, txnOf(employee)})
	if output, err := w.Command("tokens", "revoke", "--org-id", "nobody").CombinedOutput(); err == nil {
		t.Errorf("an unknown id gives: %s", output)
	}

	w.Op("tokens", "revoke", "--org-id", orgID)
	assert.Same(t, "the statuses of the two tokens",
		[]int{app.Userinfo(t, employee.AccessToken).Status, app.Userinfo(t, other.AccessToken).Status}, []int{401, 200})
	w.Op("audit", "erase", "--org-id", orgID)
	left := w.AuditList("--outcome", "success")
	assert.Same(t, "the records that are left", []any{len(left), left[0].Txn}, []any{1, txnOf(other)})
}
