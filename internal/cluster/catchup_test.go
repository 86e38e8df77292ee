package cluster

import (
	"context"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestAChangeTooLargeForOneDeadlineArrives(t *testing.T) {
	cfg := onPostgres(t)
	writer := join(t, cfg)
	// The clients take a second to send.
	link, remote := &testenv.Link{BytesPerSecond: 2_000_000}, *cfg
	remote.Database = link.Connect(t, cfg.Database).String()
	follower := join(t, &remote)
	addClients(t, writer, 100)
	eventually(t, "the replica catches up", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
		defer cancel()
		return follower.Ready(ctx) == nil
	})
	assert.Same(t, "clients", len(follower.View().Clients.All()), 100)

	one := assert.Must(JoinForClient(t.Context(), cfg, "c7"))
	defer one.Close()
	assert.Same(t, "clients for a command about one", len(one.View().Clients.All()), 1)
	assert.Check(t, one.RemoveClient(t.Context(), "c7"))
	assert.Same(t, "after its removal", len(one.View().Clients.All()), 0)
}
