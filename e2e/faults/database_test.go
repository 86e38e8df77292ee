package faults

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// fast is the provider's five seconds for a statement, with room for a busy machine. A whole request may take 25.
const fast = 15 * time.Second

// A scene is one replica with logins running, whose database is about to fail.
type scene struct {
	*harness.World
	t      *testing.T
	app    *harness.App
	logins *traffic.Traffic
}

func newScene(t *testing.T, database string) *scene {
	w := harness.Start(t, traffic.Options(harness.Options{Database: database}))
	return &scene{w, t, w.App(t, harness.ClientID), traffic.Start(t, w, traffic.Methods(), nil)}
}

// outage checks what the provider says between fail and mend, and that it recovers with no help.
func (s *scene) outage(fail, mend func()) {
	t := s.t
	t.Helper()
	before := s.app.Login(t, "eapi-bankid", "default")
	request := s.app.Request("acr_values", "method:eapi-bankid")
	code := request.Code(t, s.Approve(t, harness.NewBrowser(t).Get(request.URL()), "default"))
	refusedBefore := len(s.logins.FailedRequests())

	s.logins.AllowLostReturn()
	fail()
	// This one comes before the provider can know that anything is wrong.
	s.expectRetryable("userinfo", func() harness.Reply { return s.app.Userinfo(t, before.AccessToken) })
	if status, body := s.AdminGet("/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz says %d %s", status, body)
	}
	if status, body := s.AdminGet("/healthz"); status != http.StatusOK {
		t.Errorf("/healthz says %d %s", status, body)
	}
	harness.Eventually(t, "op_db_up to be 0", func() bool { return s.Metric("op_db_up") == 0 })
	s.expectRetryable("token", func() harness.Reply {
		return s.app.Post(t, "/token", url.Values{
			"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {harness.RedirectURI}, "code_verifier": {request.Verifier},
		})
	})
	page := harness.NewBrowser(t).Get(request.URL()).Expect("notice/unavailable")
	if !page.Has("#retry") || !strings.Contains(page.Find("#home").AttrOr("href", ""), "error=temporarily_unavailable") {
		t.Errorf("the page offers no retry, or no way back with an error: %s", page.Body)
	}
	// A new application has to fetch both discovery and the JWKS.
	if _, err := s.App(t, harness.ClientID).Verifier.Verify(t.Context(), before.IDToken); err != nil {
		t.Errorf("an ID token cannot be verified while the database is away: %v", err)
	}

	mend()
	mended := time.Now()
	s.AwaitReady()
	t.Logf("ready again after %v", time.Since(mended).Round(100*time.Millisecond))
	s.logins.AwaitLogins()
	request.Finish(t, s.Approve(t, page.Click("#retry"), "default"))
	request.Exchange(t, code)

	refusals := s.logins.FailedRequests()[refusedBefore:]
	if len(refusals) == 0 {
		t.Error("the running logins never met the outage")
	}
	var slowest time.Duration
	for _, refusal := range refusals {
		if slowest = max(slowest, refusal.Took); refusal.Status != http.StatusServiceUnavailable || refusal.RetryAfter == "" || refusal.Took > fast {
			t.Errorf("want a quick 503 with Retry-After, got %+v", refusal)
		}
	}
	t.Logf("the slowest refusal took %v", slowest.Round(time.Millisecond))
}

func (s *scene) expectRetryable(what string, ask func() harness.Reply) {
	s.t.Helper()
	began := time.Now()
	reply := ask()
	if took := time.Since(began); took > fast || reply.Status != http.StatusServiceUnavailable ||
		reply.Text("error") != "temporarily_unavailable" || reply.Header.Get("Retry-After") == "" {
		s.t.Errorf("%s: want a quick 503 with Retry-After, got %d %s after %v", what, reply.Status, reply.Body, took)
	}
}

func TestPostgresCrashes(t *testing.T) {
	t.Parallel()
	// With a slow WAL writer, a commit that did not wait for the disk would be lost.
	postgres := testenv.StartCluster(t, "wal_writer_delay=10s")
	s := newScene(t, postgres.URL)
	s.outage(postgres.Crash, postgres.Start)
	s.logins.StopAndVerify()
}

func TestPostgresFailsOver(t *testing.T) {
	t.Parallel()
	primary := testenv.StartCluster(t)
	standby := primary.Standby()
	// As in the docs, the URL only names the hosts.
	s := newScene(t, strings.TrimSuffix(primary.FailoverURL(standby), "&target_session_attrs=read-write"))
	s.outage(primary.Crash, standby.Promote)
	s.logins.StopAndVerify()
}

func TestPostgresGoesSilent(t *testing.T) {
	t.Parallel()
	postgres := testenv.StartCluster(t, "fsync=off")
	link := newLink(t, postgres.Port, 0)
	s := newScene(t, onPort(postgres, link.port))
	s.outage(func() { link.cut(t) }, link.mend)
	s.logins.StopAndVerify()
}

func TestPostgresThatIsSlowToGreetIsWaitedFor(t *testing.T) {
	t.Parallel()
	postgres := testenv.StartCluster(t, "fsync=off")
	link := newLink(t, postgres.Port, 2500*time.Millisecond)
	w := harness.Prepare(t, harness.Options{Database: onPort(postgres, link.port)})
	if output := w.Op("migrate"); !strings.Contains(output, "up to date") {
		t.Errorf("op migrate says %s", output)
	}
}

func TestPgBouncerInTransactionMode(t *testing.T) {
	t.Parallel()
	program := testenv.Program(t, "apt-get install pgbouncer, or brew install pgbouncer", "pgbouncer")
	postgres, port := testenv.StartCluster(t), testenv.FreePort(t)
	args := pgBouncerArguments(t, postgres, port)
	kill := harness.RunServer(t, port, program, args...)

	s := newScene(t, onPort(postgres, port))
	s.logins.ExpectNoFailedRequest()
	s.outage(kill, func() { harness.RunServer(t, port, program, args...) })
	// This time PgBouncer itself stays up.
	s.outage(postgres.Crash, postgres.Start)
	s.logins.StopAndVerify()
}

func onPort(postgres *testenv.Cluster, port int) string {
	return strings.Replace(postgres.URL, fmt.Sprintf(":%d/", postgres.Port), fmt.Sprintf(":%d/", port), 1)
}

// pgBouncerArguments gives it the smallest pool that the docs allow, so that clients keep changing server connection.
func pgBouncerArguments(t *testing.T, postgres *testenv.Cluster, port int) []string {
	address, err := url.Parse(postgres.URL)
	assert.Check(t, err)
	password, _ := address.User.Password()
	dir := t.TempDir()
	users, settings := filepath.Join(dir, "users"), filepath.Join(dir, "pgbouncer.ini")
	assert.Check(t, os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", address.User.Username(), password), 0o600))
	assert.Check(t, os.WriteFile(settings, fmt.Appendf(nil, `[databases]
postgres = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
server_login_retry = 1
`, postgres.Port, port, users), 0o600))
	if os.Geteuid() == 0 {
		// It reads its files first, and then refuses to stay root.
		return []string{"--user", "nobody", settings}
	}
	return []string{settings}
}
