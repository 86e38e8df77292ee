package subjects

import (
	"context"
	"fmt"

	"portvakt/internal/audit"
	"portvakt/internal/cluster"
)

// RemoveAll takes away a client's imported subs, ends its tokens and sessions, and returns how many subs there were.
// The client need not exist any more.
func RemoveAll(ctx context.Context, replica *cluster.Replica, clientID string, progress Progress) (removed int64, err error) {
	err = withWriter(ctx, replica, clientID, progress, func(w writer) error {
		last, err := w.lastImport(ctx)
		if err != nil {
			return err
		}
		removed, err = w.Store.CountImportedSubjects(ctx, clientID, last)
		if err != nil {
			return err
		}
		if removed == 0 {
			err = w.resetIfEmpty(ctx)
		} else {
			detail := fmt.Sprintf("removed %d imported subs", removed)
			err = w.removeAndRevoke(ctx, nil, func() error { return w.setLastImport(ctx, 0, detail) })
		}
		if err != nil {
			return err
		}
		return w.deleteUnused(ctx)
	})
	return removed, err
}

// RemovePerson is RemoveAll for one person. person holds what audit.ParsePerson returns.
func RemovePerson(ctx context.Context, replica *cluster.Replica, clientID string, person [][]byte) (removed int64, err error) {
	err = withWriter(ctx, replica, clientID, nil, func(w writer) error {
		rows, err := w.Store.ImportedSubjectsOfPeople(ctx, person)
		if err != nil {
			return err
		}
		var ids []string
		for _, row := range rows {
			if row.ClientID == clientID {
				ids = append(ids, row.ID)
			}
		}
		if ids == nil {
			return nil
		}
		note := audit.Change(audit.ClientKind, "updated", clientID, "removed the imported sub of one person")
		note.Actor = audit.Actor()
		if err := audit.Seal(w.View().Vault, &note, audit.Proof{}); err != nil {
			return err
		}
		removed = int64(len(ids))
		return w.removeAndRevoke(ctx, person, func() error {
			if err := w.lease.Delete(ctx, leaseEnd(), ids, note); err != nil {
				return err
			}
			return w.resetIfEmpty(ctx)
		})
	})
	return removed, err
}

// removeAndRevoke calls remove, and ends the tokens and sessions of these people, or of everyone if people is nil.
// It ends them before as well as after, because the command can be killed in between, and a second run then finds
// nothing to remove.
func (w writer) removeAndRevoke(ctx context.Context, people [][]byte, remove func() error) error {
	if err := w.revoke(ctx, people); err != nil {
		return err
	}
	if err := remove(); err != nil {
		return err
	}
	// A replica can give a removed sub until it has learnt of the removal.
	ctx = context.WithoutCancel(ctx)
	err := cluster.AwaitReplicas(ctx)
	if err == nil {
		err = w.revoke(ctx, people)
	}
	if err != nil {
		return fmt.Errorf("the removal is stored, but some tokens may remain; run `op tokens revoke --client %s`: %w", w.clientID, err)
	}
	return nil
}

// resetIfEmpty stops the client's logins from looking for imported subs, if it has none left.
func (w writer) resetIfEmpty(ctx context.Context) error {
	last, err := w.lastImport(ctx)
	if err != nil || last == 0 {
		return err
	}
	remaining, err := w.Store.CountImportedSubjects(ctx, w.clientID, last)
	if err != nil || remaining > 0 {
		return err
	}
	return w.setLastImport(ctx, 0, "has no imported subs left")
}
