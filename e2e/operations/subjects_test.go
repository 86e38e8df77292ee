package operations

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
)

// The numbers of the test people default and accents, and of a third.
const (
	firstNumber  = "199001012385"
	secondNumber = "197902069272"
	thirdNumber  = "197912129280"
)

// importSubs imports rows, which are put below a header, and returns all that the command prints.
func importSubs(w *harness.World, client, rows string, flags ...string) (string, error) {
	command := w.Command(append([]string{"subjects", "import", "-", "--client", client}, flags...)...)
	command.Stdin = strings.NewReader("nin,sub,country\n" + rows)
	output, err := command.CombinedOutput()
	return string(output), err
}

func wantImport(t *testing.T, w *harness.World, client, rows, want string, flags ...string) {
	t.Helper()
	if output, err := importSubs(w, client, rows, flags...); err != nil || !strings.Contains(output, want) {
		t.Fatalf("want %q, got %v: %s", want, err, output)
	}
}

func wantRefusedImport(t *testing.T, w *harness.World, client, rows string, causes ...string) {
	t.Helper()
	output, err := importSubs(w, client, rows)
	for _, cause := range causes {
		if err == nil || !strings.Contains(output, cause) || strings.Contains(output, firstNumber) {
			t.Errorf("want a refusal with %q and no number, got %v: %s", cause, err, output)
		}
	}
}

func importedRows(t *testing.T, w *harness.World) (rows int) {
	t.Helper()
	assert.Check(t, harness.OpenSQL(t, w.Database).QueryRow("SELECT count(*) FROM imported_subjects").Scan(&rows))
	return rows
}

// manyRows fills several of an import's batches. Its numbers are from Antarctica, which issues none.
func manyRows() (rows string) {
	for i := range 600 {
		rows += fmt.Sprintf("%d,filler-%[1]d,AQ\n", i)
	}
	return rows
}

func subOf(t *testing.T, app *harness.App, person string) string {
	t.Helper()
	return app.Login(t, "eapi-bankid", person).Claims["sub"].(string)
}

func TestAnImportIsAllOrNothing(t *testing.T) {
	t.Parallel()
	for engine, database := range map[string]string{"postgres": "", "sqlite": filepath.Join(t.TempDir(), "op.db")} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			w := harness.Start(t, harness.Options{Database: database, Clients: harness.Client("shop", "grant_types: [authorization_code, refresh_token]") +
				harness.Client("bank") + harness.Client("numbers", "subject: nin") + harness.Client("state", "profile: swedish")})
			shop, bank := w.App(t, "shop"), w.App(t, "bank")
			before := shop.Login(t, "eapi-bankid", firstNumber)
			untouched := shop.Login(t, "eapi-bankid", thirdNumber)
			good := secondNumber + ",b\n" + manyRows()

			wantRefusedImport(t, w, "shop", good+firstNumber+",b\n790206-9272,c\n\"1,99007E+11\",d\n",
				"line 603: one sub for two people: line 2", "line 604: the person has another sub on line 2", "line 605: a spreadsheet has rounded")
			wantRefusedImport(t, w, "bank", secondNumber+","+before.Claims["sub"].(string), "line 2: Portvakt has given this sub")
			wantRefusedImport(t, w, "shop", good+firstNumber+",a", "1 of the people", "line 603", "--force")
			wantRefusedImport(t, w, "shop", "", "no row")
			wantRefusedImport(t, w, "shoop", good, "no client")
			wantRefusedImport(t, w, "numbers", good, "subject: nin")
			wantRefusedImport(t, w, "state", firstNumber+",se:900101-2385", "line 2: the sub holds the identity number")
			bank.Login(t, "nbid", "")
			wantRefusedImport(t, w, "bank", good, "gave no identity number", "--force")
			wantImport(t, w, "shop", good+firstNumber+",a", "would get another sub: 1", "--dry-run", "--force")
			assert.Same(t, "rows after refusals and a dry run", importedRows(t, w), 0)
			assert.Same(t, "the sub after them", any(subOf(t, shop, firstNumber)), before.Claims["sub"])

			wantImport(t, w, "shop", good+firstNumber+",a\n900101-2385,a", "602 new, 1 unchanged", "--force")
			assert.Same(t, "the subs", []string{subOf(t, shop, firstNumber), subOf(t, shop, secondNumber)}, []string{"a", "b"})
			assert.Same(t, "a refresh of the earlier sub", refresh(t, shop, before.RefreshToken).Status, http.StatusBadRequest)
			assert.Same(t, "someone else's refresh", refresh(t, shop, untouched.RefreshToken).Status, http.StatusOK)

			wantImport(t, w, "shop", good+firstNumber+",a", "0 new, 602 unchanged")
			wantRefusedImport(t, w, "shop", firstNumber+",z\n198510039889,b", "line 2: another sub has been imported", "line 3: one sub for two people")
			wantRefusedImport(t, w, "bank", firstNumber+",b", "line 2: one sub for two people", "at the client shop")
			assert.Same(t, "rows", importedRows(t, w), 602)
		})
	}
}

func TestAKilledImportChangesNothing(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	app := w.App(t, "shop")
	wantImport(t, w, "shop", secondNumber+",b", "1 new")

	killed := w.Command("subjects", "import", "-", "--client", "shop")
	input := assert.Must(killed.StdinPipe())
	assert.Check(t, killed.Start())
	t.Cleanup(func() { _ = killed.Process.Kill() })
	assert.Must(fmt.Fprint(input, "nin,sub,country\n"+firstNumber+",wrong\n"+manyRows()))
	db := harness.OpenSQL(t, w.Database)
	harness.Eventually(t, "two batches", func() (stored bool) {
		assert.Check(t, db.QueryRow("SELECT count(*) > 500 FROM imported_subjects").Scan(&stored))
		return stored
	})
	wantRefusedImport(t, w, "shop", thirdNumber+",c", "another `op subjects` command is running")
	assert.Check(t, killed.Process.Kill())
	_ = killed.Wait() // it reports the signal

	own := subOf(t, app, firstNumber)
	assert.Same(t, "the length of the sub meanwhile", len(own), 43)
	assert.Same(t, "records by the sub that was never imported", len(w.AuditList("--sub", "wrong")), 0)
	assert.Must(db.Exec("UPDATE leases SET expires_at = 1 WHERE id = 'subject import'"))
	wantImport(t, w, "shop", thirdNumber+",c", "1 new")
	assert.Same(t, "rows", importedRows(t, w), 2)
	assert.Same(t, "the sub after the next import", subOf(t, app, firstNumber), own)
}

func TestImportedSubsThroughAnOperatorsWork(t *testing.T) {
	t.Parallel()
	const sub = "the-brokers-name-for-her"
	client := harness.Client("shop", "grant_types: [authorization_code, refresh_token]")
	w := harness.Start(t, harness.Options{Clients: client})
	app := w.App(t, "shop")
	rows := firstNumber + "," + sub + "\n" + secondNumber + "," + thirdNumber + "\n"
	wantImport(t, w, "shop", rows, "2 new")
	tokens := app.Login(t, "eapi-bankid", firstNumber)

	dump := pgDump(t, w.Database)
	for _, secret := range []string{sub, firstNumber, secondNumber} {
		if strings.Contains(dump, secret) || strings.Contains(dump, fmt.Sprintf("%x", secret)) || strings.Contains(w.Log(), secret) {
			t.Errorf("%s is in the database or the log", secret)
		}
	}
	subOf(t, app, secondNumber)
	records := w.AuditList("--sub", sub)
	if len(records) != 1 || records[0].Txn != txnOf(tokens) || records[0].Detail != "imported sub" {
		t.Errorf("by --sub: %+v", records)
	}
	w.Op("tokens", "revoke", "--sub", sub)
	assert.Same(t, "a refresh after the revocation", refresh(t, app, tokens.RefreshToken).Status, http.StatusBadRequest)

	w.Stop()
	w.MasterKey, w.Settings = seal.NewKey().Base64(), "old_master_key: "+w.MasterKey
	w.Op("keys", "reseal")
	var stale int
	assert.Check(t, harness.OpenSQL(t, w.Database).QueryRow(`SELECT count(*) FROM imported_subjects WHERE get_byte(sealed, 4) <> 2`).Scan(&stale))
	assert.Same(t, "rows under the old data key", stale, 0)
	w.Settings = ""
	target := filepath.Join(t.TempDir(), "copy.db")
	w.Op("database", "copy", "--to", target)
	w.Database = target
	// With subject: nin, the third person's own sub is the one that was imported for the second.
	w.Clients = harness.Client("shop", "subject: nin")
	w.Replica.Start()
	assert.Same(t, "the sub after a reseal and a copy", subOf(t, app, firstNumber), sub)
	wantNoLogin := func(person, cause string) {
		t.Helper()
		page := w.Approve(t, harness.NewBrowser(t).Get(app.Request("acr_values", "method:eapi-bankid").URL()), person)
		if page.Response.Has("code") || !strings.Contains(w.Log(), cause) {
			t.Errorf("want no code, and %q in the log; got %s", cause, page)
		}
	}
	wantNoLogin(thirdNumber, "own sub was imported for another number")

	w.Op("audit", "erase", "--sub", sub)
	assert.Same(t, "rows after the erasure", importedRows(t, w), 1)
	assert.Same(t, "the sub after it", subOf(t, app, firstNumber), firstNumber)
	w.Clients = client
	wantRefusedImport(t, w, "shop", rows, "already logged in", "line 2")

	assert.Must(harness.OpenSQL(t, target).Exec(`UPDATE imported_subjects SET import_number = 0`))
	wantNoLogin(secondNumber, "was altered")
}

func TestALoginWhileAnImportFinishesIsEndedAndReported(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	app := w.App(t, "shop")
	db := harness.OpenSQL(t, w.Database)
	// The lock holds the import back between its last check and the write that makes it count.
	lock := assert.Must(db.BeginTx(t.Context(), nil))
	assert.Must(lock.Exec("SELECT FROM shared FOR UPDATE"))
	command := w.Command("subjects", "import", "-", "--client", "shop")
	var output strings.Builder
	command.Stdin, command.Stderr = strings.NewReader("nin,sub\n"+firstNumber+",a"), &output
	assert.Check(t, command.Start())
	t.Cleanup(func() { _ = command.Process.Kill() })
	harness.Eventually(t, "the import to wait", func() (waits bool) {
		const query = "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
		assert.Check(t, db.QueryRow(query).Scan(&waits))
		return waits
	})
	tokens := app.Login(t, "eapi-bankid", firstNumber)
	assert.Same(t, "the length of the sub meanwhile", len(tokens.Claims["sub"].(string)), 43)
	assert.Check(t, lock.Rollback())
	assert.Check(t, command.Wait())

	assert.Same(t, "warned", strings.Contains(output.String(), "while the import was finishing"), true)
	assert.Same(t, "userinfo with the earlier sub", app.Userinfo(t, tokens.AccessToken).Status, http.StatusUnauthorized)
	assert.Same(t, "the sub afterwards", subOf(t, app, firstNumber), "a")
}

// An import cannot tell whose login it was if the login gave no number.
func TestAnImportStopsForLoginsWithoutANumber(t *testing.T) {
	t.Parallel()
	member := func(id string) string {
		return harness.Client(id, "methods: [nbid]", "scopes: []", "session_group: town", "session_lifetime: 30m")
	}
	w := harness.Start(t, harness.Options{Clients: harness.Client("shop") + member("library") + member("pool") + member("school")})
	const row = "10915596784,a\n"

	t.Run("through a group's session", func(t *testing.T) {
		browser := harness.NewBrowser(t)
		w.Approve(t, browser.Get(w.App(t, "library").Request().URL()), "").Expect("application")
		entered := browser.Get(w.App(t, "pool").Request("prompt", "none").URL())
		assert.Same(t, "a code from the session", entered.Response.Has("code"), true)
		wantRefusedImport(t, w, "pool", row, "gave no identity number", "--force")
		wantImport(t, w, "school", row, "1 new", "--dry-run")
	})
	t.Run("while the file is read", func(t *testing.T) {
		command := w.Command("subjects", "import", "-", "--client", "shop")
		var output strings.Builder
		command.Stderr = &output
		input := assert.Must(command.StdinPipe())
		assert.Check(t, command.Start())
		t.Cleanup(func() { _ = command.Process.Kill() })
		assert.Must(fmt.Fprint(input, "nin,sub,country\n"+row+manyRows()))
		harness.Eventually(t, "a batch", func() bool { return importedRows(t, w) > 0 })
		w.App(t, "shop").Login(t, "nbid", "")
		assert.Check(t, input.Close())
		if err := command.Wait(); err == nil || !strings.Contains(output.String(), "gave no identity number") {
			t.Errorf("want a refusal, got %v: %s", err, &output)
		}
	})
}

// A command waits for the replicas after it has stored its change, and running it again finds nothing to do.
func TestACommandThatIsKilledLateLeavesNoTokenWithTheEarlierSub(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Clients: harness.Client("shop", "grant_types: [authorization_code, refresh_token]")})
	app := w.App(t, "shop")
	db := harness.OpenSQL(t, w.Database)
	changes := func() (count int) {
		assert.Check(t, db.QueryRow("SELECT count(*) FROM audit WHERE outcome = 'updated'").Scan(&count))
		return count
	}
	for _, args := range [][]string{{"import", "-", "--force"}, {"remove", "--person", firstNumber}, {"remove", "--all"}} {
		tokens := app.Login(t, "eapi-bankid", firstNumber)
		before := changes()
		command := w.Command(append([]string{"subjects", "--client", "shop"}, args...)...)
		command.Stdin = strings.NewReader("nin,sub\n" + firstNumber + ",a\n" + secondNumber + ",b\n")
		assert.Check(t, command.Start())
		t.Cleanup(func() { _ = command.Process.Kill() })
		harness.Eventually(t, "the change", func() bool { return changes() > before })
		_ = command.Process.Kill() // on a slow machine it may have finished
		_ = command.Wait()
		assert.Must(db.Exec("DELETE FROM leases WHERE id = 'subject import'"))
		assert.Same(t, fmt.Sprint("a refresh after ", args), refresh(t, app, tokens.RefreshToken).Status, http.StatusBadRequest)
	}
}

func TestRemovingTheLastImportedSub(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Clients: harness.Client("shop", "grant_types: [authorization_code, refresh_token]")})
	app := w.App(t, "shop")
	wantImport(t, w, "shop", firstNumber+",a", "1 new")
	tokens := app.Login(t, "eapi-bankid", secondNumber)
	w.Op("audit", "erase", "--sub", "a")
	output, err := w.Command("subjects", "remove", "--client", "shop", "--all").CombinedOutput()
	if err == nil || !strings.Contains(string(output), "no imported sub matches") {
		t.Errorf("want a refusal, got %v: %s", err, output)
	}
	assert.Same(t, "a refresh after nothing was removed", refresh(t, app, tokens.RefreshToken).Status, http.StatusOK)

	wantImport(t, w, "shop", firstNumber+",a", "1 new")
	w.Op("subjects", "remove", "--client", "shop", "--person", firstNumber)
	// A login that looked for an imported sub would now fail.
	assert.Must(harness.OpenSQL(t, w.Database).Exec("ALTER TABLE imported_subjects RENAME TO elsewhere"))
	assert.Same(t, "the length of the sub", len(subOf(t, app, firstNumber)), 43)
}
