package clients

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/testonly/assert"
)

// secondEmployer returns the settings of an upstream named acme, which is another relying party at Freja.
func secondEmployer(sim *simulator.Simulator) string {
	f := sim.FrejaFiles
	return fmt.Sprintf("  acme: {type: freja, url: %q, client_cert: %q, client_key: %q, ca: %q, signing_certs: [%q], relying_party_id: acme}",
		sim.FrejaURL, f.ClientCert, f.ClientKey, f.Root, f.SigningCert)
}

func TestRemovingAnOrganisationIDEndsAFirstLoginThatHasNoCodeYet(t *testing.T) {
	t.Parallel()
	for name, database := range map[string]string{"Postgres": "", "SQLite": filepath.Join(t.TempDir(), "op.db")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := harness.Start(t, harness.Options{Database: database})
			e, app, db := employer{w, t, "freja"}, w.App(t, harness.ClientID), harness.OpenSQL(t, w.Database)
			approve := func(person string) *harness.Page {
				page := harness.NewBrowser(t).Get(app.Request("acr_values", "method:freja-orgid").URL())
				action := w.OrderOf(t, page)
				action.Do, action.Person = control.Approve, person
				assert.Must(w.Sim.Control.Act(t.Context(), action))
				return page
			}

			leaver, colleague := approve("default"), approve("extended")
			harness.Eventually(t, "both approvals to be stored", func() bool {
				var stored int
				assert.Check(t, db.QueryRow("SELECT count(*) FROM logins WHERE stage = 'approved'").Scan(&stored))
				return stored == 2
			})
			e.run("remove", "org-ett")
			leaver.Reload().Expect("failure/undelivered")
			assert.Same(t, "the colleague gets a code", colleague.Reload().Response.Has("code"), true)
			assert.Same(t, "records of the search", len(w.AuditList("--outcome", "searched")), 1)

			// This approval is still only at Freja when the ID is removed.
			e.run("add", "E1", "--person", staffNumber)
			e.answer(control.Approve)
			leaver = approve("accents")
			e.run("remove", "E1")
			leaver.Await().Expect("failure/undelivered")
		})
	}
}

func TestRemovingAnOrganisationIDSparesAnotherJobAndAnEarlierHolder(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{
		Upstreams: secondEmployer,
		Methods: "  acme-staff: {upstream: acme, service: organisation, identify_by: email}\n" +
			"  staff: {upstream: freja, service: organisation, identify_by: email}\n",
		Clients: harness.Client("portal", "methods: [acme-staff, staff]"),
	})
	ours, portal := employer{w, t, "freja"}, w.App(t, "portal")
	// With the number, all of a person's logins are stored under the same hash.
	login := func(method, person string) *harness.Tokens {
		return portal.Login(t, method, person, "scope", "openid nin")
	}
	works := func(tokens *harness.Tokens) bool {
		return portal.Userinfo(t, tokens.AccessToken).Status == http.StatusOK
	}

	here, elsewhere := login("staff", "default"), login("acme-staff", "default")
	ours.run("remove", "org-ett")
	assert.Same(t, "access here and at the other employer", []bool{works(here), works(elsewhere)}, []bool{false, true})

	ours.run("add", "E2", "--person", people.All()[0].Number)
	ours.answer(control.Approve)
	ours.run("add", "org-ett", "--person", staffNumber)
	ours.answer(control.Approve)
	earlier, later := login("staff", "default"), login("staff", "accents")
	ours.run("remove", "org-ett")
	assert.Same(t, "access of the earlier and the later holder", []bool{works(earlier), works(later)}, []bool{true, false})
}

func TestRemovingAnOrganisationIDAfterLostReplies(t *testing.T) {
	t.Parallel()
	start := func(t *testing.T, operation string, kind control.FaultKind) employer {
		t.Parallel()
		w := harness.Prepare(t, harness.Options{Database: filepath.Join(t.TempDir(), "op.db")})
		w.Op("migrate")
		assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Operation: operation, Kind: kind}))
		return employer{w, t, "freja"}
	}

	t.Run("a repeat succeeds", func(t *testing.T) {
		e := start(t, "orgId/delete", control.DropReply)
		e.wantFailure("run the command again", "remove", "org-ett")
		assert.Check(t, e.Sim.Control.ClearFaults(t.Context()))
		e.run("remove", "org-tre")
		for _, id := range []string{"org-ett", "org-tre"} {
			if output := e.run("remove", id); !strings.Contains(output, "Nobody has "+id) {
				t.Errorf("a repeated removal says: %s", output)
			}
		}
	})

	t.Run("an offer that cannot be withdrawn is reported", func(t *testing.T) {
		e := start(t, "orgId/initAdd", control.DropReply)
		e.wantFailure("may or may not have been made", "add", "E1", "--person", staffNumber)
		assert.Check(t, e.Sim.Control.ClearFaults(t.Context()))
		e.wantFailure("may be accepted until", "status", "E1")
		e.wantFailure("may be accepted until", "add", "E1", "--email", "norsk@example.com")
		e.run("add", "E1", "--person", staffNumber)
		e.wantFailure("may be accepted until", "remove", "E1")
		assert.Same(t, "the offers that still wait", e.waitingOffers(), 1)
	})

	t.Run("an accepted offer is not withdrawn", func(t *testing.T) {
		e := start(t, "orgId/cancelAdd", control.Unavailable)
		e.run("add", "E1", "--person", staffNumber)
		e.answer(control.Approve)
		e.run("remove", "E1")
		assert.Same(t, "the changes", e.changes(), "offered accepted removed")
	})
}
