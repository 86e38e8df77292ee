package cluster

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
	"portvakt/internal/vault"
	"portvakt/storage"
)

func TestMain(m *testing.M) { os.Exit(testenv.Main(m)) }

const person = "nin:SE:199001012385"

func configFor(database string, masters ...seal.Key) *config.Config {
	return &config.Config{
		Database: database, MasterKeys: masters, Log: slog.New(slog.DiscardHandler),
		Keys:  keys.Policy{Algorithms: []string{"ES256"}, RotateEvery: 720 * time.Hour},
		Audit: config.Audit{Retention: time.Hour}, Lifetimes: config.Lifetimes{Login: time.Hour},
	}
}

func onPostgres(t *testing.T) *config.Config {
	t.Parallel()
	return configFor(testenv.Database(t), seal.NewKey())
}

func onSQLite(t *testing.T) *config.Config {
	t.Parallel()
	return configFor(filepath.Join(t.TempDir(), "op.db"), seal.NewKey())
}

func join(t *testing.T, cfg *config.Config) *Replica {
	t.Helper()
	r, err := Join(t.Context(), cfg, true)
	assert.Check(t, err)
	t.Cleanup(r.Close)
	return r
}

// serve joins the cluster, and runs the background tasks until the test ends.
func serve(t *testing.T, cfg *config.Config) *Replica {
	t.Helper()
	r := join(t, cfg)
	var running sync.WaitGroup
	running.Go(func() { r.Run(t.Context(), func(context.Context) error { return nil }) })
	t.Cleanup(running.Wait)
	return r
}

func assertErrorContains(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("this never happened: %s", what)
		}
	}
}

func concurrently(n int, call func(i int) error) []error {
	var calls sync.WaitGroup
	errs := make([]error, n)
	for i := range n {
		calls.Go(func() { errs[i] = call(i) })
	}
	calls.Wait()
	return errs
}

func countAuditRecords(t *testing.T, r *Replica, outcome string) (n int) {
	t.Helper()
	assert.Check(t, r.Store.EachAuditRecord(t.Context(), storage.AuditFilter{Outcome: outcome}, func(storage.AuditRecord) error { n++; return nil }))
	return n
}

func TestFiveReplicasOnAnEmptyDatabaseAgree(t *testing.T) {
	for name, on := range map[string]func(*testing.T) *config.Config{"postgres": onPostgres, "sqlite": onSQLite} {
		t.Run(name, func(t *testing.T) {
			cfg, replicas := on(t), make([]*Replica, 5)
			assert.Check(t, errors.Join(concurrently(len(replicas), func(i int) (err error) {
				replicas[i], err = Join(t.Context(), cfg, true)
				if err != nil {
					return err
				}
				t.Cleanup(replicas[i].Close)
				return replicas[i].PrepareKeys(t.Context())
			})...))
			first := replicas[0].View()
			for _, r := range replicas {
				assert.Same(t, "revision", r.View().Stored.Revision, 1)
				assert.Same(t, "sub", r.View().Vault.Subject(person, ""), first.Vault.Subject(person, ""))
				assert.Same(t, "JWKS", string(r.View().Keys.JWKS()), string(first.Keys.JWKS()))
			}
			assert.Same(t, "keys", len(first.Stored.Keys), 4)
			assert.Same(t, "records", countAuditRecords(t, replicas[0], ""), 4)
		})
	}
}

func TestAWrongMasterKeyChangesNothing(t *testing.T) {
	cfg := onPostgres(t)
	r, wrong := join(t, cfg), configFor(cfg.Database, seal.NewKey())
	_, joinErr := Join(t.Context(), wrong, true)
	_, inspectErr := Inspect(t.Context(), wrong, r.Store, assert.Must(r.Store.Schema(t.Context())))
	if !errors.Is(joinErr, vault.ErrWrongMasterKey) || !errors.Is(inspectErr, vault.ErrWrongMasterKey) {
		t.Errorf("got %v and %v", joinErr, inspectErr)
	}
	assert.Same(t, "stored", assert.Must(r.Store.Shared(t.Context())), r.View().Stored)
}

func TestInspectSetsNothingUp(t *testing.T) {
	cfg := onSQLite(t)
	store := assert.Must(storage.Open(t.Context(), cfg.Database))
	defer store.Close()
	inspect := func() *View {
		return assert.Must(Inspect(t.Context(), cfg, store, assert.Must(store.Schema(t.Context()))))
	}
	assert.Same(t, "empty", inspect(), nil)
	assert.Check(t, store.Migrate(t.Context(), nil))
	assert.Same(t, "migrated", inspect(), nil)
	r := join(t, cfg)
	assert.Same(t, "set up", inspect().Stored, r.View().Stored)
}

func TestAnOldViewIsNotFresh(t *testing.T) {
	cfg := onSQLite(t)
	r := join(t, cfg)
	age := func() { r.cached.Store(&cachedView{r.View(), time.Now().Add(-maxAge)}) }
	assert.Check(t, join(t, cfg).RotateKeys(t.Context(), false))
	age()
	assert.Same(t, "revision", assert.Must(r.FreshView(t.Context())).Stored.Revision, 2)

	r.Close()
	age()
	if view, err := r.FreshView(t.Context()); err == nil || view != nil || r.Ready(t.Context()) == nil {
		t.Error("a replica without its database would sign")
	}
	assert.Same(t, "the view that serves the JWKS", r.View().Stored.Revision, 2)
}

func TestRunSweeps(t *testing.T) {
	cfg := onSQLite(t)
	cfg.Audit.Retention = time.Second
	r := serve(t, cfg)
	eventually(t, "the first keys' records are swept", func() bool { return countAuditRecords(t, r, "") == 0 })
}

// contextUntil returns a context that is cancelled once condition is true.
func contextUntil(t *testing.T, condition func() bool) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		for ctx.Err() == nil && !condition() {
			time.Sleep(10 * time.Millisecond)
		}
	}()
	return ctx
}
