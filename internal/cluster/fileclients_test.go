package cluster

import (
	"context"
	"strings"
	"testing"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
)

// withFile returns a replica at an address of its own, which has recorded a file with this digest and these clients.
func withFile(t *testing.T, cfg config.Config, listen, digest string, clientIDs ...string) *Replica {
	t.Helper()
	cfg.Listen = listen
	cfg.Digest = digest
	for _, id := range clientIDs {
		cfg.Clients = append(cfg.Clients, &clients.Client{ID: id})
	}
	r := join(t, &cfg)
	assert.Check(t, r.SyncFileClients(t.Context()))
	return r
}

func liveLeases(t *testing.T, r *Replica) []string {
	return assert.Must(r.Store.LiveLeases(t.Context(), storage.At(time.Now())))
}

func TestAnOutageEndsNoClientOfAnotherReplica(t *testing.T) {
	cfg := *onSQLite(t)
	ahead := withFile(t, cfg, ":1", "new", "shop", "town")
	behind := withFile(t, cfg, ":2", "old", "shop")

	// No replica reaches the database until every lease has expired.
	outage, cancel := context.WithCancel(t.Context())
	cancel()
	for _, r := range []*Replica{ahead, behind} {
		assertErrorContains(t, r.renewFile(outage), "lease")
	}
	for _, lease := range liveLeases(t, ahead) {
		assert.Check(t, ahead.Store.ExtendLease(t.Context(), lease, 0))
	}
	for _, r := range []*Replica{behind, ahead, behind} {
		assert.Check(t, r.renewFile(t.Context()))
	}
	assert.Same(t, "removals", countAuditRecords(t, behind, "removed"), 0)

	assert.Check(t, ahead.Store.ExtendLease(t.Context(), ahead.fileLease(), 0))
	assert.Check(t, behind.renewFile(t.Context()))
	assert.Same(t, "removals, once the other replica is gone", countAuditRecords(t, behind, "removed"), 1)
}

func TestFilesDifferOnlyWhileAnotherReplicaRunsWithAnother(t *testing.T) {
	cfg := *onSQLite(t)
	withFile(t, cfg, ":1", "from-before-a-crash")
	r := withFile(t, cfg, ":1", "first-digest")
	differ := func() bool { return assert.Must(r.FilesDiffer(t.Context(), "first-digest")) }
	assert.Same(t, "alone", differ(), false)

	other := withFile(t, cfg, ":2", "second-digest")
	assert.Same(t, "with another file", differ(), true)
	if leases := strings.Join(liveLeases(t, r), ", "); strings.Contains(leases, "digest") {
		t.Errorf("the leases show a digest: %s", leases)
	}
	assert.Check(t, other.Reload(t.Context(), r.config))
	assert.Same(t, "after its reload", differ(), false)

	withFile(t, cfg, ":3", "third-digest").Close()
	assert.Same(t, "with one that has stopped", differ(), false)
}
