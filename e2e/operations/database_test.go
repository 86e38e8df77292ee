package operations

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestEverythingSurvivesAMoveBetweenEngines(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w := harness.Start(t, harness.Options{Database: filepath.Join(dir, "op.db"), Settings: "lifetimes: {code: 10m}"})
	secret := addClient(w, "stored")
	w.Stop()
	w.Replica.Start()
	app := withSecret(w.App(t, "stored"), secret)
	first := app.Login(t, "eapi-bankid", "default", "scope", "openid offline_access")
	token := first.RefreshToken
	id := regexp.MustCompile(`installation: ([0-9a-f]{32})`).FindStringSubmatch(w.Op("check"))[1]
	w.Settings += "\ninstallation: " + id

	for _, next := range []string{testenv.Database(t), filepath.Join(dir, "back.db")} {
		waiting, approved := app.Request("acr_values", "method:eapi-bankid"), app.Request("acr_values", "method:eapi-bankid")
		atVendor := harness.NewBrowser(t).Get(waiting.URL())
		code := approved.Code(t, w.Approve(t, harness.NewBrowser(t).Get(approved.URL()), "default"))
		w.Stop()
		records := w.AuditList()
		w.Op("database", "copy", "--to", next)
		w.Database = next
		assert.Same(t, "the trail", w.AuditList(), records)
		w.Replica.Start()

		assert.Same(t, "sub of a code", approved.Exchange(t, code).Claims["sub"], first.Claims["sub"])
		assert.Same(t, "sub of a login under way", waiting.Finish(t, w.Approve(t, atVendor, "default")).Claims["sub"], first.Claims["sub"])
		reply := refresh(t, app, token)
		assert.Same(t, "a refresh", reply.Status, http.StatusOK)
		token = reply.Text("refresh_token")
	}
	assert.Same(t, "subject secrets made", strings.Count(w.Log(), "a new subject secret"), 1)
}

func TestNothingServesFromAnUnfinishedCopy(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Database: filepath.Join(t.TempDir(), "op.db")})
	w.Op("migrate")
	// Postgres cannot store this text, so the copy fails when most tables are across.
	source, target := harness.OpenSQL(t, w.Database), testenv.Database(t)
	assert.Must(source.Exec(`INSERT INTO tickets (id, client_id, expires_at, sealed) VALUES ('a', char(0), 0, x'00')`))
	fails := func(want string, args ...string) {
		t.Helper()
		if output, err := w.Command(args...).CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
			t.Errorf("op %s: got %v, %s", args[0], err, output)
		}
	}
	fails("copying the table tickets", "database", "copy", "--to", target)

	original := w.Database
	w.Database = target
	for _, command := range []string{"serve", "check", "migrate", "clients list", "audit list"} {
		fails("unfinished copy", strings.Fields(command)...)
	}
	w.Database = original
	assert.Must(source.Exec(`DELETE FROM tickets`))
	w.Op("database", "copy", "--to", target)
}

func TestAReplicaThatWaitsForAMigrationIsAliveAndSaysWhy(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{})
	const reason = "waiting for another process, which is migrating the database"
	migration := assert.Must(harness.OpenSQL(t, w.Database).Begin())
	assert.Must(migration.Exec(`SELECT pg_advisory_xact_lock(x'706f727476616b74'::bigint)`))

	for range 2 {
		w.Launch()
		harness.Eventually(t, "/readyz to say why", func() bool {
			status, body := w.AdminGet("/readyz")
			return status == http.StatusServiceUnavailable && strings.Contains(body, reason)
		})
		status, _ := w.AdminGet("/healthz")
		assert.Same(t, "/healthz", status, http.StatusOK)
		harness.Eventually(t, "the log to say why", func() bool { return strings.Contains(w.Log(), reason) })
		if !strings.Contains(w.Log(), "shutting down before it was ready") {
			w.Stop()
		}
	}
	assert.Check(t, migration.Rollback())
	w.AwaitReady()
	w.App(t, harness.ClientID).Login(t, "eapi-bankid", "default")
}

// TestTheGrantsThatCheckNamesAreEnough keeps the list of rights in step with the queries.
func TestTheGrantsThatCheckNamesAreEnough(t *testing.T) {
	t.Parallel()
	server := testenv.StartCluster(t, "fsync=off")
	w := harness.Prepare(t, harness.Options{
		Database: server.URL, Clients: harness.Client(harness.ClientID, "grant_types: refresh_token", "session_lifetime: 10m"),
	})
	w.Op("migrate")
	owner, asRole := harness.OpenSQL(t, server.URL), assert.Must(url.Parse(server.URL))
	assert.Must(owner.Exec(`CREATE ROLE op LOGIN PASSWORD 'a-password'`))
	asRole.User = url.UserPassword("op", "a-password")
	w.Database = asRole.String()

	output, err := w.Command("check").Output()
	grants := regexp.MustCompile(`(?m)^failed +database .* run: (GRANT .*)$`).FindSubmatch(output)
	if err == nil || grants == nil {
		t.Fatalf("op check: %v\n%s", err, output)
	}
	assert.Must(owner.Exec(string(grants[1])))
	w.Op("check")

	w.Replica.Start()
	app := w.App(t, harness.ClientID)
	for _, method := range []string{"eapi-bankid", "bankid", "freja"} {
		tokens := app.Login(t, method, "default", "scope", "openid offline_access")
		assert.Same(t, "userinfo", app.Userinfo(t, tokens.AccessToken).Status, http.StatusOK)
		assert.Same(t, "a refresh", refresh(t, app, tokens.RefreshToken).Status, http.StatusOK)
	}
	w.Stop()
	if strings.Contains(w.Log(), `"level":"ERROR"`) {
		t.Errorf("the log has an error:\n%s", w.Log())
	}
}

func TestServeLogsWhatCheckWarnsOf(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{
		Issuer: "https://id.example.se", Database: filepath.Join(t.TempDir(), "op.db"),
		Settings: "keys: {rotate_every: 3m}", Clients: harness.Client(harness.ClientID, "secret: short"),
	})
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	root := &x509.Certificate{Subject: pkix.Name{CommonName: "Ends tomorrow"}, NotAfter: time.Now().Add(24 * time.Hour)}
	expiring := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: assert.Must(x509.CreateCertificate(rand.Reader, root, root, public, private))})
	replace(t, w.Sim.FrejaFiles.Root, append(read(t, w.Sim.FrejaFiles.Root), expiring...))
	w.Replica.Start()
	assert.Same(t, "the log has the certificate", strings.Contains(w.Log(), "Ends tomorrow"), true)

	var results []struct{ Check, Status, Detail string }
	w.OpJSON(&results, "check")
	warned := map[string]bool{}
	for _, result := range results {
		if result.Status == "warning" {
			warned[result.Check] = true
			if !strings.Contains(w.Log(), string(assert.Must(json.Marshal(result.Detail)))) {
				t.Errorf("the log lacks %+v", result)
			}
		}
	}
	for _, check := range []string{"proxy", "keys", "client shop", "upstream idfyed"} {
		assert.Same(t, "a warning of "+check, warned[check], true)
	}
}
