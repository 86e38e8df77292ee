package cluster

import (
	"flag"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/logo"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
	"portvakt/storage"
)

var storedClients = flag.Int("clients", 600, "how many clients TestTheCostFollowsTheChange stores")

// addClients stores n clients with logos of 15 kB, in one change.
func addClients(t *testing.T, r *Replica, n int) {
	var change storage.Change
	for i := range n {
		c := &clients.Client{ID: fmt.Sprint("c", i), Logo: logo.Inline("data:image/png;base64," + strings.Repeat("A", 20_000))}
		change.PutClients = append(change.PutClients, assert.Must(putClient(r.View(), c, "added", "")).PutClients...)
	}
	assert.Check(t, r.Store.Apply(t.Context(), r.View().Stored.Revision, change))
}

func TestTheCostFollowsTheChange(t *testing.T) {
	cfg, ctx := onPostgres(t), t.Context()
	writer := join(t, cfg)
	addClients(t, writer, *storedClients)
	link, remote := &testenv.Link{BytesPerSecond: 125_000_000}, *cfg
	remote.Database = link.Connect(t, cfg.Database).String()
	follower := join(t, &remote)
	untouched := follower.View().Clients.Get("c0")
	follows := func(what string, mostBytes int, err error) {
		t.Helper()
		assert.Check(t, err)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		link.Received.Store(0)
		began := time.Now()
		err = follower.Ready(ctx)
		took := time.Since(began)
		runtime.ReadMemStats(&after)
		t.Logf("%s: %v, %d bytes read, %d MB allocated", what, took, link.Received.Load(), (after.TotalAlloc-before.TotalAlloc)>>20)
		if err != nil || link.Received.Load() > int64(mostBytes) {
			t.Errorf("%s: read %d bytes, with the error %v", what, link.Received.Load(), err)
		}
	}
	follows("an update", 40_000, writer.UpdateClient(ctx, "c1", "updated", func(c *clients.Client) (string, error) {
		c.Name = "new"
		return "name", nil
	}))
	assert.Same(t, "the name", follower.View().Clients.Get("c1").Name, "new")
	follows("an addition", 20_000, writer.AddClient(ctx, &clients.Client{ID: "added"}))
	assert.Check(t, writer.AddClient(ctx, &clients.Client{ID: "instead"}))
	follows("a removal and an addition", 20_000+50**storedClients, writer.RemoveClient(ctx, "c2"))
	set := follower.View().Clients
	assert.Same(t, "present", []bool{set.Get("c2") != nil, set.Get("added") != nil, set.Get("instead") != nil}, []bool{false, true, true})
	assert.Same(t, "an unchanged client is not decoded again", set.Get("c0") == untouched, true)
}
