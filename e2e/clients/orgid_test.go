package clients

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const staffNumber = "197902069272"

// An employer runs op orgid for one upstream.
type employer struct {
	*harness.World
	t        *testing.T
	upstream string
}

func (e employer) args(args ...string) []string {
	if args[0] == "add" {
		args = slices.Insert(args, 1, "--title", "Exempel AB", "--id-name", "Anställningsnummer")
	}
	return slices.Concat([]string{"orgid", args[0], "--upstream", e.upstream}, args[1:])
}

func (e employer) run(args ...string) string {
	e.t.Helper()
	return e.Op(e.args(args...)...)
}

func (e employer) wantFailure(cause string, args ...string) {
	e.t.Helper()
	if output, err := e.Command(e.args(args...)...).CombinedOutput(); err == nil || !strings.Contains(string(output), cause) {
		e.t.Errorf("%q: want a failure with %q, got %v: %s", args, cause, err, output)
	}
}

func (e employer) state(id string) string {
	e.t.Helper()
	var status struct{ Status string }
	e.OpJSON(&status, e.args("status", id)...)
	return status.Status
}

func (e employer) answer(verb control.Verb) {
	assert.Must(e.Sim.Control.Act(e.t.Context(), control.Action{Do: verb, Newest: true}))
}

func (e employer) waitingOffers() int {
	return len(assert.Must(e.Sim.Control.Pending(e.t.Context(), control.Freja)))
}

// changes returns the outcomes of the records about Organisation IDs that the flags find.
func (e employer) changes(flags ...string) string {
	var outcomes []string
	for _, record := range e.AuditList(flags...) {
		if record.Kind == audit.OrgIDKind {
			outcomes = append(outcomes, record.Outcome)
		}
	}
	return strings.Join(outcomes, " ")
}

func TestRemovingAnOrganisationIDEndsOnlyItsHoldersAccess(t *testing.T) {
	t.Parallel()
	logouts := newLogoutEndpoint(t)
	_, guide, _ := strings.Cut(readFile(t, "../../docs/guides/staff-login.md"), "```yaml\nmethods:\n")
	guide, _, _ = strings.Cut(guide, "```")
	methods, intranet, _ := strings.Cut(strings.NewReplacer(
		"${INTRANET_SECRET}", harness.Secret, "https://intranet.example.se/callback", harness.RedirectURI,
		"https://intranet.example.se", logouts.URL,
	).Replace(guide), "clients:\n")
	w := harness.Start(t, harness.Options{
		Upstreams: secondEmployer,
		Methods: methods + "  acme-staff: {upstream: acme, service: organisation, identify_by: email}\n" +
			"  staff-email: {upstream: freja, service: organisation, identify_by: email}\n",
		Clients: intranet + "    grant_types: [authorization_code, refresh_token]\n" +
			harness.Client("portal", "methods: [acme-staff, staff-email]", logouts.setting()),
	})
	ours, theirs := employer{w, t, "freja"}, employer{w, t, "acme"}
	app, portal := w.App(t, "intranet"), w.App(t, "portal")
	if output, _ := w.Command("orgid", "list").CombinedOutput(); !strings.Contains(string(output), "--upstream one of: acme, freja") {
		t.Errorf("with two employers and no --upstream: %s", output)
	}

	ours.run("add", "E1", "--person", "790206-9272", "--attribute", "unit:Enhet=Vård, omsorg = stöd")
	ours.answer(control.Approve)
	assert.Same(t, "the state", ours.state("E1"), "active")
	theirs.run("add", "E1", "--email", "Norsk@example.com")
	theirs.answer(control.Approve)

	browser := harness.NewBrowser(t)
	request := app.Request("scope", "openid attributes")
	leaver := request.Finish(t, w.Approve(t, browser.Get(request.URL()), "accents"))
	if got := toJSON(leaver.Claims["attributes"]); !strings.Contains(got, `"identifier":"E1"`) || !strings.Contains(got, "Vård, omsorg = stöd") {
		t.Errorf("the attributes are %s", got)
	}
	colleague, namesake := portal.Login(t, "staff-email", "default"), portal.Login(t, "acme-staff", "norwegian")
	access := func() []bool {
		return []bool{
			app.Userinfo(t, leaver.AccessToken).Status == http.StatusOK,
			browser.Get(app.Request("prompt", "none").URL()).Response.Has("code"),
			app.Userinfo(t, colleague.AccessToken).Status == http.StatusOK,
			portal.Userinfo(t, namesake.AccessToken).Status == http.StatusOK,
		}
	}
	ours.wantFailure("nobody has this Organisation ID", "remove", "E2")
	assert.Same(t, "access after a mistyped removal", access(), []bool{true, true, true, true})

	assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Kind: control.Unavailable}))
	ours.wantFailure("may still log in", "remove", "E1")
	assert.Same(t, "access after a removal while Freja is down", access(), []bool{false, false, true, true})
	refresh := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {leaver.RefreshToken}}
	assert.Same(t, "a refresh", app.Post(t, "/token", refresh).Text("error"), "invalid_grant")
	logouts.wantLogouts(t, w, leaver)

	assert.Check(t, w.Sim.Control.ClearFaults(t.Context()))
	leaver = portal.Login(t, "staff-email", "accents")
	ours.run("remove", "E1")
	assert.Same(t, "access after the removal", access(), []bool{false, false, true, true})
	logouts.wantLogouts(t, w, leaver)
	assert.Same(t, "the states", []string{ours.state("E1"), theirs.state("E1")}, []string{"removed", "active"})

	login := w.OrderOf(t, browser.Get(app.Request().URL()))
	login.Do, login.Person = control.Approve, "accents"
	if _, err := w.Sim.Control.Act(t.Context(), login); err == nil || !strings.Contains(err.Error(), "no Organisation ID") {
		t.Errorf("a login with the removed ID: %v", err)
	}
	assert.Same(t, "the changes", ours.changes(), "offered accepted offered removed accepted")
	for _, record := range w.AuditList("--outcome", "accepted") {
		w.Op("audit", "verify", record.Txn)
	}
}

func TestOffersOfAnOrganisationID(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Database: filepath.Join(t.TempDir(), "op.db")})
	w.Op("migrate")
	e := employer{w, t, "freja"}

	for cause, args := range map[string][]string{
		"name the person by one of": {"add", "E1", "--person", staffNumber, "--email", "tva@example.se"},
		"check digit is wrong":      {"add", "E1", "--person", "197902069273"},
		"the title has 23":          {"add", "E1", "--person", staffNumber, "--title", strings.Repeat("å", 23)},
		"attribute 1 has no =":      {"add", "E1", "--person", staffNumber, "--attribute", "unit"},
		"from 2 minutes to 30 days": {"add", "E1", "--person", staffNumber, "--expires-in", "31d"},
		"does not know this person": {"add", "E1", "--email", "nobody@example.se"},
		"the ID must be one line":   {"remove", " "},
		"missing --attribute":       {"update", "org-ett"},
		"has no offer of it":        {"status", "E1"},
		`did you mean "freja"`:      {"list", "--upstream", "frejaa"},
	} {
		e.wantFailure(cause, args...)
	}
	assert.Same(t, "the offers and records after refusals", []any{e.waitingOffers(), e.changes()}, []any{0, ""})

	e.run("add", "E1", "--person", staffNumber)
	e.run("add", "E1", "--person", staffNumber)
	e.wantFailure("already offered to someone else", "add", "E1", "--email", "norsk@example.com")
	assert.Same(t, "the offers that wait after a repeat", e.waitingOffers(), 1)
	e.wantFailure("has not answered yet", "status", "E1", "--wait", "0s")
	e.run("remove", "E1")
	assert.Same(t, "the offers and the state after a removal", []any{e.waitingOffers(), e.state("E1")}, []any{0, "withdrawn"})

	e.run("add", "E1", "--email", "tva@example.se")
	e.answer(control.Decline)
	e.wantFailure("not active, but declined", "status", "E1", "--wait", "1m")
	assert.Check(t, w.Sim.Control.Reset(t.Context()))
	assert.Same(t, "the state once Freja has forgotten the offer", e.state("E1"), "declined")

	// An acceptance that nobody has asked about is recorded before the removal.
	e.run("add", "E1", "--person", staffNumber)
	e.answer(control.Approve)
	e.run("update", "E1", "--attribute", "a=1", "--attribute", "b=2")
	assert.Same(t, "clearing the attributes", e.run("update", "E1", "--attribute", ""), "Attributes added: 0, updated: 0, deleted: 2.\n")
	assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Operation: "orgId/delete", Kind: control.DropReply}))
	e.wantFailure("may or may not have been made", "remove", "E1")

	assert.Same(t, "the changes to the ID", e.changes("--org-id", "E1"),
		"offered offered withdrawn withdrawn offered declined offered updated updated accepted unconfirmed")
	if open := w.Op("audit", "list"); strings.Contains(open, "E1") || strings.Contains(open, staffNumber) || strings.Contains(open, "tva@") {
		t.Errorf("the open part of the trail names the person:\n%s", open)
	}
	assert.Same(t, "the changes found by address", e.changes("--person", "tva@example.se"), "offered declined")
	assert.Same(t, "records of reading an offer", len(w.AuditList("--outcome", "shown")), 4)
	w.Op("audit", "erase", "--person", staffNumber)
	assert.Same(t, "the changes left by an erasure by number", e.changes(), "offered declined updated updated unconfirmed")
	w.Op("audit", "erase", "--org-id", "E1")
	assert.Same(t, "the changes left by an erasure by ID", e.changes(), "")

	assert.Check(t, os.Remove(w.Sim.FrejaFiles.Root))
	e.wantFailure("freja-root.pem", "list")
	e.wantFailure("Revoked: the tokens", "remove", "org-ett")
}
