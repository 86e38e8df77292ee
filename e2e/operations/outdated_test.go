package operations

import (
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const laterVersion = "INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)"

func TestCommandsThatWouldMissUnknownDataRefuse(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Database: filepath.Join(t.TempDir(), "op.db")})
	addClient(w, "stored")
	_, err := harness.OpenSQL(t, w.Database).Exec("CREATE TABLE later (id text PRIMARY KEY); " + laterVersion)
	assert.Check(t, err)

	for _, command := range []string{
		"database copy --to copy.db", "keys reseal", "audit erase --person " + defaultNumber,
		"clients update stored --name Other", "clients rotate-secret stored",
	} {
		output, err := w.Command(strings.Fields(command)...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), "schema version 999") || !strings.Contains(string(output), "use that release") {
			t.Errorf("op %s ended with %v: %s", command, err, output)
		}
	}
	for _, command := range []string{"migrate", "clients list", "keys list", "audit list", "tokens revoke --all"} {
		w.Op(strings.Fields(command)...)
	}
	if output := w.Op("check"); !strings.Contains(output, "from a later release") {
		t.Errorf("op check does not warn:\n%s", output)
	}
}

func TestStopsWhenTheDatabaseSaysSo(t *testing.T) {
	t.Parallel()
	for engine, database := range map[string]func(*testing.T) string{
		"postgres": func(t *testing.T) string { return testenv.Database(t) },
		"sqlite":   func(t *testing.T) string { return filepath.Join(t.TempDir(), "op.db") },
	} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			// The delay is for a planned stop, and must not keep this one serving.
			w := harness.Start(t, harness.Options{Database: database(t), Settings: "shutdown_delay: 5m"})
			w.App(t, harness.ClientID).Login(t, "eapi-bankid", "default")

			// A migration that leaves every query of this release working is the one that could be misread.
			_, err := harness.OpenSQL(t, w.Database).Exec("UPDATE shared SET min_schema = 999; " + laterVersion)
			assert.Check(t, err)
			harness.Eventually(t, "the provider to stop", func() bool {
				status, _ := w.AdminGet("/healthz")
				return status == 0
			})
			if harness.Try(func(t harness.T) { w.App(t, harness.ClientID) }) == nil {
				t.Error("the public listener still answers")
			}
			for _, want := range []string{`"level":"ERROR","msg":"stopping at once`, "schema version 999", "run that release"} {
				if !strings.Contains(w.Log(), want) {
					t.Errorf("the log lacks %s", want)
				}
			}
			if output, err := w.Command("serve").CombinedOutput(); err == nil || !strings.Contains(string(output), "schema version 999") {
				t.Errorf("a new start gave %v: %s", err, output)
			}
		})
	}
}
