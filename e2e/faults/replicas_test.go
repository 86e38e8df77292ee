package faults

import (
	"fmt"
	"net/http"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestRollingRestartFailsNoRequest(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{Settings: "shutdown_delay: 4s"})
	b.start(b.replicas...)
	logins := traffic.Start(t, w, traffic.Methods(), nil)
	for _, r := range b.replicas {
		r.Stop()
		b.start(r)
	}
	logins.AwaitLogins()
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
	for _, r := range b.replicas {
		if r.Metric("op_http_requests_total", `route="login"`) == 0 {
			t.Errorf("the replica at %s took no part after its restart", r.URL)
		}
	}
}

func TestLoginsOutliveAKilledReplica(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	doomed, survivor := b.replicas[0], b.replicas[1]
	b.start(b.replicas...)
	app := w.App(t, harness.ClientID)
	logins := traffic.Start(t, w, traffic.Methods(), nil)

	b.set(func() { b.only = doomed })
	begun := map[*harness.Request]*harness.Page{}
	for _, method := range traffic.Methods() {
		request := app.Request("acr_values", "method:"+method)
		begun[request] = harness.NewBrowser(t).Get(request.URL())
	}
	logins.AllowLostReturn()
	doomed.Kill()
	harness.Eventually(t, "a request to fail", func() bool { return len(logins.FailedRequests()) > 0 })
	b.set(func() { b.only = survivor })
	for request, page := range begun {
		request.Finish(t, w.Approve(t, page, "accents"))
	}

	b.start(doomed)
	b.set(func() { b.only = nil })
	logins.AwaitLogins()
	logins.StopAndVerify()
}

// A kill seldom falls between a commit and its answer. Here each kind of answer is lost twice.
func TestLoginsOutliveLostAnswers(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	b.start(b.replicas...)
	logins := traffic.Start(t, w, traffic.Methods(), nil)

	lost := map[string]int{}
	b.set(func() {
		b.lose = func(resp *http.Response) bool {
			route := strings.Split(resp.Request.URL.Path, "/")[1]
			kind := fmt.Sprint(resp.Request.Method, " ", route, " ", resp.StatusCode)
			if lost[kind] == 2 || resp.StatusCode >= http.StatusBadRequest {
				return false
			}
			lost[kind]++
			return true
		}
	})
	for _, kind := range []string{"GET authorize 302", "POST callback 303", "GET callback 302", "GET login 302", "POST token 200"} {
		harness.Eventually(t, "the loss of "+kind, func() (done bool) {
			b.set(func() { done = lost[kind] == 2 })
			return done
		})
	}
	logins.AwaitLogins()
	b.set(func() { b.lose = nil })
	logins.StopAndVerify()
}

func TestFiveReplicasStartAtOnce(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 5, harness.Options{})
	b.start(b.replicas...)

	app := w.App(t, harness.ClientID)
	keys, _ := w.PublishedKeys(t)
	subs := map[any]bool{}
	for _, r := range b.replicas {
		b.set(func() { b.only = r })
		subs[app.Login(t, "eapi-bankid", "default").Claims["sub"]] = true
		if own, _ := r.PublishedKeys(t); !reflect.DeepEqual(own, keys) {
			t.Errorf("the replica at %s publishes keys of its own", r.URL)
		}
	}
	if len(subs) != 1 {
		t.Errorf("one person has the subs %v", subs)
	}
	if made := w.AuditList("--outcome", "active"); len(made) != 2 {
		t.Errorf("want one key for signing and one for encryption, got %+v", made)
	}
	var repeats int
	err := harness.OpenSQL(t, w.Database).QueryRow("SELECT count(*) - count(DISTINCT version_id) FROM schema_versions").Scan(&repeats)
	if err != nil || repeats != 0 {
		t.Errorf("%d migrations ran twice: %v", repeats, err)
	}
}

// A keyCache is the least forgiving client: it keeps a JWKS for as long as it may, even if a kid is unknown.
type keyCache struct {
	keys  jose.JSONWebKeySet
	until time.Time
}

func (c *keyCache) verify(t harness.T, from *harness.Replica, token *jose.JSONWebSignature) {
	if asked := time.Now(); asked.After(c.until) {
		keys, maxAge := from.PublishedKeys(t)
		c.keys, c.until = keys, asked.Add(time.Duration(maxAge)*time.Second)
	}
	if _, err := token.Verify(c.keys); err != nil {
		t.Fatalf("the JWKS of %s does not verify a token of the key %s: %v", from.URL, token.Signatures[0].Header.KeyID, err)
	}
}

func TestRotationFailsNoVerification(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 3, harness.Options{Settings: "keys: {rotate_every: 8s}"})
	b.start(b.replicas...)

	var mu sync.Mutex
	caches, signers := make([]keyCache, len(b.replicas)), map[string]bool{}
	logins := traffic.Start(t, w, []string{"eapi-bankid", "eapi-telia"}, func(t harness.T, tokens *harness.Tokens) {
		token, err := jose.ParseSignedCompact(tokens.IDToken, []jose.SignatureAlgorithm{jose.RS256})
		assert.Check(t, err)
		mu.Lock()
		defer mu.Unlock()
		signers[token.Signatures[0].Header.KeyID] = true
		for i, r := range b.replicas {
			caches[i].verify(t, r, token)
		}
	})
	// The third and the fourth were in no JWKS at the start.
	harness.Eventually(t, "four keys to have signed", func() bool {
		logins.AwaitLogins()
		mu.Lock()
		defer mu.Unlock()
		return len(signers) >= 4
	})
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
	if keys := w.KeyIDs(); len(keys["RS256 active"]) != 1 || len(keys["RS256 next"]) != 1 {
		t.Errorf("want one active key and one next, got %v", keys)
	}
}

func TestNewerDatabaseIsRefused(t *testing.T) {
	t.Parallel()
	for engine, database := range map[string]string{"Postgres": testenv.Database(t), "SQLite": filepath.Join(t.TempDir(), "op.db")} {
		t.Run(engine, func(t *testing.T) {
			w := harness.Prepare(t, harness.Options{Database: database})
			w.Op("migrate")
			_, err := harness.OpenSQL(t, database).Exec("INSERT INTO schema_versions (version_id, is_applied) VALUES (9999, true); " +
				"UPDATE shared SET min_schema = 9999")
			assert.Check(t, err)
			for _, command := range []string{"serve", "migrate", "check", "keys rotate", "clients list", "audit list"} {
				cmd := w.Command(strings.Fields(command)...)
				var output strings.Builder
				cmd.Stdout, cmd.Stderr = &output, &output
				assert.Check(t, cmd.Start())
				limit := time.AfterFunc(harness.Timeout, func() { _ = cmd.Process.Kill() })
				err := cmd.Wait()
				limit.Stop()
				if err == nil || !strings.Contains(output.String(), "schema version 9999, which is newer") || !strings.Contains(output.String(), "run that release") {
					t.Errorf("op %s ended with %v:\n%s", command, err, &output)
				}
			}
		})
	}
}
