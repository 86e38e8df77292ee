package cluster

import (
	"errors"
	"fmt"
	"testing"

	"portvakt/internal/clients"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
)

func TestClientChangesReachOtherReplicas(t *testing.T) {
	cfg := onPostgres(t)
	r, follower, ctx := join(t, cfg), serve(t, cfg), t.Context()
	shop := func() *clients.Client { return follower.View().Clients.Get("shop") }
	endsTickets := func(change func() error) {
		t.Helper()
		assert.Check(t, r.Store.PutTicket(ctx, storage.Ticket{ID: "t", ClientID: "shop", ExpiresAt: 1 << 60, Sealed: []byte("x")}))
		assert.Check(t, change())
		if _, err := r.Store.Ticket(ctx, "t", "shop", 0); !errors.Is(err, storage.ErrNotFound) {
			t.Errorf("the ticket lives on: %v", err)
		}
	}

	endsTickets(func() error { return r.AddClient(ctx, &clients.Client{ID: "shop"}) })
	eventually(t, "added", func() bool { return shop() != nil })
	assertErrorContains(t, r.AddClient(ctx, &clients.Client{ID: "shop"}), "exists already")

	assert.Check(t, errors.Join(concurrently(5, func(i int) error {
		return []*Replica{r, follower}[i%2].UpdateClient(ctx, "shop", "updated", func(c *clients.Client) (string, error) {
			c.Scopes = append(c.Scopes, fmt.Sprint(i))
			return "scopes", nil
		})
	})...))
	eventually(t, "no update is lost", func() bool { return len(shop().Scopes) == 5 })
	assertErrorContains(t, r.UpdateClient(ctx, "shop", "updated", func(c *clients.Client) (string, error) {
		c.Name = "half done"
		return "", errors.New("refused")
	}), "refused")
	assert.Same(t, "name after a refused edit", r.View().Clients.Get("shop").Name, "")

	endsTickets(func() error { return r.RemoveClient(ctx, "shop") })
	eventually(t, "removed", func() bool { return shop() == nil })
	assertErrorContains(t, r.RemoveClient(ctx, "shop"), "op clients list")
	assert.Same(t, "records", []int{countAuditRecords(t, r, "added"), countAuditRecords(t, r, "updated"), countAuditRecords(t, r, "removed")}, []int{1, 5, 1})
}

func TestTheFileWinsOverTheDatabase(t *testing.T) {
	cfg := onSQLite(t)
	assert.Check(t, join(t, cfg).AddClient(t.Context(), &clients.Client{ID: "both", Name: "stored"}))
	withFile := *cfg
	withFile.Clients = []*clients.Client{{ID: "both", Name: "file", InFile: true}, {ID: "file", InFile: true}}
	r := join(t, &withFile)
	assert.Same(t, "name", r.View().Clients.Get("both").Name, "file")
	for _, id := range []string{"both", "file"} {
		assertErrorContains(t, r.UpdateClient(t.Context(), id, "updated", nil), "in the configuration file")
	}
	assertErrorContains(t, r.AddClient(t.Context(), &clients.Client{ID: "file"}), "exists already")
	assertErrorContains(t, r.RemoveClient(t.Context(), "file"), "in the configuration file")
	assert.Check(t, r.RemoveClient(t.Context(), "both"))
	assert.Same(t, "stored", len(r.View().Stored.Clients), 0)
}
