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
		if last == 0 {
			// A command that was killed may have left rows.
			return w.deleteUnused(ctx)
		}
		removed, err = w.Store.CountImportedSubjects(ctx, clientID, last)
		if err != nil {
			return err
		}
		if err := w.setLastImport(ctx, 0, fmt.Sprintf("removed %d imported subs", removed)); err != nil {
			return err
		}
		// The subs are gone, so their tokens must end even if the command is interrupted.
		if err := w.revokeEverywhere(context.WithoutCancel(ctx), nil); err != nil {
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
		if err := w.lease.Delete(ctx, leaseEnd(), ids, note); err != nil {
			return err
		}
		removed = int64(len(ids))
		return w.revokeEverywhere(context.WithoutCancel(ctx), person)
	})
	return removed, err
}

// revokeEverywhere is revoke, once no replica can be about to give a token with a sub that was removed.
func (w writer) revokeEverywhere(ctx context.Context, people [][]byte) error {
	err := cluster.AwaitReplicas(ctx)
	if err == nil {
		err = w.revoke(ctx, people)
	}
	if err != nil {
		return fmt.Errorf("the removal is stored, but the tokens were not ended; run `op tokens revoke --client %s`: %w", w.clientID, err)
	}
	return nil
}
