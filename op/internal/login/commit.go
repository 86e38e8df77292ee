package login

import (
	"context"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

const (
	// maxConflicts bounds how often a step is repeated because someone else wrote the login first.
	maxConflicts = 20
	// retryPause lies between two tries at a write that the database has failed.
	retryPause = 250 * time.Millisecond
	// StoreTimeout is how long to keep trying to store what a vendor has said, while the database fails.
	StoreTimeout = 10 * time.Minute
)

// effects are what the changes in memory call for. None happens unless the row is written.
type effects struct {
	// writes go into the row's own transaction.
	writes []storage.Write
	// afterCommit holds counts, log lines and the cancelling of sessions at a vendor.
	afterCommit []func(context.Context)
}

func (e *effects) after(do func(context.Context)) { e.afterCommit = append(e.afterCommit, do) }

// AddWrite has the next Commit add a row in the same transaction.
func (l *Login) AddWrite(write storage.Write) { l.effects.writes = append(l.effects.writes, write) }

// Commit stores the login as it stands. It fails with storage.ErrStale if someone else has written it since it was loaded.
func (l *Login) Commit(ctx context.Context) error {
	pending := l.effects
	l.effects = effects{}
	wasLeased := l.Row.LeaseID != ""
	if l.IsTransient() {
		l.dropIdentifyingData()
	}

	row := l.Row
	row.Stage = string(l.Phase)
	row.ExpiresAt = l.Expires
	row.DueAt = l.dueAt()
	row.Browser = ""
	if l.Phase.Unfinished() {
		row.Browser = seal.Text(l.Browser)
	}
	if !l.IsWatched() {
		row.LeaseID = ""
	} else if !wasLeased {
		row.LeaseID = l.service.Watchers.LeaseID()
	}
	var err error
	row.Sealed, err = l.View.Vault.SealRow(vault.LoginRow(&row), l.Record)
	if err != nil {
		return err
	}
	if err := l.service.Store.SaveLogin(ctx, &row, pending.writes...); err != nil {
		return fmt.Errorf("txn %s: %w", l.Txn, err)
	}
	l.Row = row
	l.Row.Sealed = nil

	if wasLeased {
		l.service.Watchers.Committed(l.Clone())
	} else if row.LeaseID != "" {
		l.service.Watchers.Watch(l.Clone())
	}
	for _, do := range pending.afterCommit {
		do(ctx)
	}
	return nil
}

// Update makes a change and commits it. If someone else has written the login first, Update loads
// it again and repeats the change, which must therefore check that it still applies.
func (l *Login) Update(ctx context.Context, change func() error) error {
	for conflicts := 0; ; conflicts++ {
		if err := change(); err != nil {
			return err
		}
		err := l.Commit(ctx)
		if !errors.Is(err, storage.ErrStale) || conflicts == maxConflicts {
			return err
		}
		if err := l.reload(ctx); err != nil {
			return err
		}
	}
}

// UpdateWithRetry is Update for what a vendor tells only once. It also tries again after a
// database error, until ctx ends, because what is to be stored cannot be fetched again.
func (l *Login) UpdateWithRetry(ctx context.Context, change func() error) error {
	firstTry := true
	return retryUntilDone(ctx, func() error {
		if !firstTry {
			if err := l.reload(ctx); err != nil {
				return err
			}
		}
		firstTry = false
		return l.Update(ctx, change)
	})
}

// retryUntilDone repeats a write until it works, no longer applies, or ctx ends.
func retryUntilDone(ctx context.Context, write func() error) error {
	for {
		err := write()
		if err == nil || errors.Is(err, ErrWrongPhase) || errors.Is(err, storage.ErrNotFound) {
			return err
		}
		if sleep(ctx, retryPause) != nil {
			return err
		}
	}
}

// reload replaces the login in memory with the stored one, and takes any step that has become due.
func (l *Login) reload(ctx context.Context) error {
	stored, err := RetryOnConflict(func() (*Login, error) {
		stored, err := l.service.Read(ctx, l.View, l.Row.ID)
		if err != nil {
			return nil, err
		}
		return stored, stored.commitOverdue(ctx)
	})
	if err != nil {
		return err
	}
	*l = *stored
	return nil
}

// RetryOnConflict repeats a step for as long as it fails with storage.ErrStale. The step must load the login itself.
func RetryOnConflict[T any](step func() (T, error)) (result T, err error) {
	for range maxConflicts {
		result, err = step()
		if !errors.Is(err, storage.ErrStale) {
			break
		}
	}
	return result, err
}

// waitFor loads the login again and again until done is true. It gives up without an error when limit has passed.
func (l *Login) waitFor(ctx context.Context, limit time.Duration, done func() bool) error {
	const shortestPause, longestPause = 10 * time.Millisecond, 160 * time.Millisecond
	began := time.Now()
	for pause := shortestPause; !done() && time.Since(began) < limit; pause = min(2*pause, longestPause) {
		if err := sleep(ctx, pause); err != nil {
			return err
		}
		current, err := l.service.LoadKnown(ctx, l.View, l.Row.ID)
		if err != nil {
			return err
		}
		*l = *current
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
