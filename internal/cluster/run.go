package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"portvakt/storage"
)

const (
	sweepEvery = time.Minute
	// taskTimeout ends a task whose connection has gone silent. A long sweep goes on the next time that it runs.
	taskTimeout = 30 * time.Second
)

// Run follows changes, rotates keys and sweeps, until ctx ends. endAbandoned is called before
// each sweep, which would otherwise delete logins whose attempts have no audit record yet.
func (r *Replica) Run(ctx context.Context, endAbandoned func(context.Context) error) {
	var tasks sync.WaitGroup
	tasks.Go(func() { r.repeat(ctx, "following the database", pollEvery, r.Ready) })
	tasks.Go(func() { r.repeat(ctx, "rotating keys", pollEvery, r.maintainKeys) })
	tasks.Go(func() { r.repeat(ctx, "recording the file's clients", fileSyncEvery, r.renewFile) })
	tasks.Go(func() {
		every := min(sweepEvery, r.config.Audit.Retention, r.config.Lifetimes.Login)
		r.repeat(ctx, "sweeping", every, func(ctx context.Context) error {
			// However the ending goes, the sweep has half of the time, so that expired personal data never stays.
			ending, cancel := context.WithTimeout(ctx, taskTimeout/2)
			defer cancel()
			endErr := endAbandoned(ending)
			return errors.Join(endErr, r.sweep(ctx))
		})
	})
	tasks.Wait()
}

// repeat runs a task until ctx ends. It logs when the task begins to fail and when it works again, and not each time.
func (r *Replica) repeat(ctx context.Context, name string, every time.Duration, task func(context.Context) error) {
	for failing := false; ; {
		bounded, cancel := context.WithTimeout(ctx, taskTimeout)
		err := task(bounded)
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
