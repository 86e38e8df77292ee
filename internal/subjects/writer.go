package subjects

import (
	"context"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/cluster"
	"portvakt/storage"
)

const (
	// batchSize is how many rows are read or written at a time.
	batchSize = 250
	// leaseTime is how long a process that has died keeps others from importing.
	leaseTime = time.Minute
)

// Progress is told which step a command is at, and how many rows that step has done.
type Progress func(step string, rows int)

// A writer changes the imported subs of one client. There is one at a time among all processes and clients, so that
// what an import has checked still holds when it finishes.
type writer struct {
	*cluster.Replica
	clientID string
	progress Progress
	lease    *storage.ImportLease
}

// withWriter calls do while it holds the lease.
func withWriter(ctx context.Context, replica *cluster.Replica, clientID string, progress Progress, do func(writer) error) error {
	lease, err := replica.Store.TakeImportLease(ctx, storage.At(time.Now()), leaseEnd())
	if errors.Is(err, storage.ErrStale) {
		return errors.New("another `op subjects` command is running, and nothing was changed; " +
			"try again when it has finished, or in a minute if it was killed")
	}
	if err != nil {
		return err
	}
	err = do(writer{replica, clientID, progress, lease})
	if errors.Is(err, storage.ErrStale) {
		return fmt.Errorf("the command stood still for more than a minute, and lost its right to write; run it again: %w", err)
	}
	// A lease that cannot be released expires.
	_ = lease.Release(context.WithoutCancel(ctx))
	return err
}

func leaseEnd() storage.Millis { return storage.At(time.Now().Add(leaseTime)) }

// lastImport asks the database for the number of the client's last finished import.
func (w writer) lastImport(ctx context.Context) (int64, error) {
	if err := w.Ready(ctx); err != nil {
		return 0, err
	}
	return w.View().LastImport(w.clientID)
}

// setLastImport has logins use the rows of the client's imports up to number, and no others.
func (w writer) setLastImport(ctx context.Context, number int64, detail string) error {
	if err := w.lease.Extend(ctx, leaseEnd()); err != nil {
		return err
	}
	return w.SetLastImport(ctx, w.clientID, number, audit.Change(audit.ClientKind, "updated", w.clientID, detail))
}

// deleteUnused deletes the client's rows that logins ignore: those of an import that has not finished, or has been removed.
func (w writer) deleteUnused(ctx context.Context) error {
	last, err := w.lastImport(ctx)
	if err != nil {
		return err
	}
	for rows := 0; ; rows += batchSize {
		began := time.Now()
		found, err := w.lease.DeleteAfter(ctx, leaseEnd(), w.clientID, last, batchSize)
		if err != nil || !found {
			return err
		}
		w.progress("deleting unused rows", rows)
		yieldToLogins(began)
	}
}

// yieldToLogins pauses for as long as the write took that began at began. SQLite has one writer at a time, and a
// replica that finds it busy only tries again later, so without a pause it might never get its turn.
func yieldToLogins(began time.Time) { time.Sleep(time.Since(began)) }

// revoke ends the client's tokens and sessions of these people, or of everyone if people is nil.
func (w writer) revoke(ctx context.Context, people [][]byte) error {
	which := storage.Revocation{ClientID: w.clientID, People: people}
	return w.Store.Revoke(ctx, which, func(logins, sessions int64) (storage.AuditRecord, error) {
		detail := fmt.Sprintf("%d logins and %d sessions whose sub has changed", logins, sessions)
		record := audit.Change(audit.TokenKind, "revoked", w.clientID, detail)
		record.Actor = audit.Actor()
		err := audit.Seal(w.View().Vault, &record, audit.Proof{})
		return record, err
	})
}
