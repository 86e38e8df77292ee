package cluster

import (
	"context"
	"sync"
	"time"

	"portvakt/storage"
)

const (
	sweepEvery = time.Minute
	// choreTimeout ends a chore whose connection has gone silent. A long sweep goes on at its next turn.
	choreTimeout = 30 * time.Second
)

// Run follows changes, rotates keys and sweeps, until ctx ends.
// endAbandoned comes before each sweep, which would otherwise delete logins that are still due a record.
func (r *Replica) Run(ctx context.Context, endAbandoned func(context.Context) error) {
	var chores sync.WaitGroup
	chores.Go(func() { r.repeat(ctx, "following the database", pollEvery, r.Ready) })
	chores.Go(func() { r.repeat(ctx, "rotating keys", pollEvery, r.maintainKeys) })
	chores.Go(func() {
		r.repeat(ctx, "sweeping", min(sweepEvery, r.config.Audit.Retention, r.config.Lifetimes.Login), func(ctx context.Context) error {
			if err := endAbandoned(ctx); err != nil {
				return err
			}
			return r.sweep(ctx)
		})
	})
	chores.Wait()
}

// repeat logs when a chore begins to fail and when it works again, not every time.
func (r *Replica) repeat(ctx context.Context, name string, every time.Duration, chore func(context.Context) error) {
	for failing := false; ; {
		turn, cancel := context.WithTimeout(ctx, choreTimeout)
		err := chore(turn)
		cancel()
		switch {
		case ctx.Err() != nil:
		case err != nil && !failing:
			r.config.Log.Error("a background task fails, and keeps trying", "task", name, "error", err)
		case err == nil && failing:
			r.config.Log.Info("a background task works again", "task", name)
		}
		failing = err != nil
		if sleepUntil(ctx, time.Now().Add(every)) != nil {
			return
		}
	}
}

func (r *Replica) sweep(ctx context.Context) error {
	now := time.Now()
	before := now.Add(-r.config.Audit.Retention)
	swept, err := r.Store.Sweep(ctx, storage.At(now), storage.At(before))
	if swept.AuditRecords > 0 {
		r.config.Log.Info("deleted audit records that are older than audit.retention",
			"records", swept.AuditRecords, "before", before.UTC().Format(time.RFC3339))
	}
	return err
}
