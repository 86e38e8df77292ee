package operations

import (
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestADryRunCountsWhatAnErasureAtTwoClientsDeletes(t *testing.T) {
	onEachEngine(t, func(t *testing.T, database string) {
		inGroup := []string{"session_lifetime: 1h", "session_group: town"}
		w := harness.Start(t, harness.Options{
			Database: database, Clients: harness.Client("school", inGroup...) + harness.Client("library", inGroup...),
		})
		browser := harness.NewBrowser(t)
		w.Approve(t, browser.Get(w.App(t, "school").Request("acr_values", "method:eapi-bankid").URL()), "default")
		browser.Get(w.App(t, "library").Request("prompt", "none").URL()).Expect("application")

		type counts struct{ Erased, Logins, Sessions int }
		erase := func(flags ...string) (result counts) {
			w.OpJSON(&result, append([]string{"audit", "erase", "--person", defaultNumber, "--client", "school"}, flags...)...)
			return result
		}
		assert.Same(t, "a dry run at one", erase("--dry-run"), counts{1, 1, 0})
		assert.Same(t, "a dry run at both", erase("--client", "library", "--dry-run"), counts{2, 2, 1})
		assert.Same(t, "the erasure", erase("--client", "library"), counts{2, 2, 1})
		assert.Same(t, "what is left", erase("--client", "library", "--dry-run"), counts{})
		for _, client := range []string{"school", "library"} {
			assert.Same(t, "the note at "+client, w.AuditList("--client", client, "--outcome", "erased")[0].Detail, "1 records of one person")
		}
	})
}

func TestAnAttemptThatRequiredAVendorsIDIsFoundByHerNumber(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Clients: harness.Client("shop", "subject: upstream", "methods: [freja]")})
	app := w.App(t, "shop")
	her, other := app.Login(t, "freja", "default"), app.Login(t, "freja", "accents")
	for _, tokens := range []*harness.Tokens{her, other} {
		beginLogin(t, app, "freja", "id_token_hint", tokens.IDToken).Click("#cancel")
	}
	assert.Same(t, "her attempts", outcomesOf(w, "--person", defaultNumber), []string{"freja success", "freja cancelled"})
	cancelled := showRecord(w, w.AuditList("--person", defaultNumber, "--outcome", "cancelled")[0].Txn)
	assert.Same(t, "the cause", cancelled.Cause, "the person cancelled on Portvakt's page, or logged out")

	w.Op("audit", "erase", "--person", defaultNumber)
	assert.Same(t, "what is left", outcomesOf(w, "--method", "freja"), []string{"freja success", "freja cancelled"})
	assert.Same(t, "by the vendor's id for her", outcomesOf(w, "--sub", her.Claims["sub"].(string)), nil)
}

func TestARoleThatOnlyReads(t *testing.T) {
	t.Parallel()
	admin, role := ownedByNewRole(t, "")
	w := harness.Start(t, harness.Options{Database: admin})
	txn := txnOf(w.App(t, harness.ClientID).Login(t, "freja", "default"))
	w.Stop()
	db := harness.OpenSQL(t, admin)
	assert.Must(db.Exec("GRANT SELECT ON ALL TABLES IN SCHEMA public TO " + role))
	asRole := assert.Must(url.Parse(admin))
	asRole.User = url.UserPassword(role, "first")
	w.Database = asRole.String()
	grant := "GRANT SELECT, INSERT ON audit TO " + role

	assert.Same(t, "her records", outcomesOf(w, "--person", defaultNumber), []string{"freja success"})
	assert.Same(t, "the bill", len(usageOf(w)), 1)
	output, err := w.Command("audit", "verify").CombinedOutput()
	if err != nil || !strings.Contains(string(output), "1 verified, 0 failed") || !strings.Contains(string(output), grant) {
		t.Errorf("want the verdicts, and a warning with the grant, got %v:\n%s", err, output)
	}
	for _, command := range [][]string{{"audit", "show", txn}, {"audit", "list", "--org-id", "E1"}} {
		output, err := w.Command(command...).CombinedOutput()
		if err == nil || strings.Contains(string(output), defaultNumber) || !strings.Contains(string(output), grant) {
			t.Errorf("%s: want only an error with the grant, got %v:\n%s", command, err, output)
		}
	}

	assert.Must(db.Exec(grant))
	assert.Same(t, "her number", showRecord(w, txn).Person.Number.Value, defaultNumber)
	assert.Same(t, "records of the reading", len(w.AuditList("--outcome", "shown")), 1)
}
