package cluster

import (
	"context"
	"slices"

	"portvakt/internal/audit"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// fileClients is the name of the row in the secrets table that lists the ids of the clients that the configuration
// file had at the last start.
const fileClients = "file_clients"

// SyncFileClients revokes the tokens and sessions of each client that was added to or removed from the configuration
// file since the last start. A client id that is reused thus never makes old tokens valid again.
func (r *Replica) SyncFileClients(ctx context.Context) error {
	present := []string{}
	for _, c := range r.config.Clients {
		present = append(present, c.ID)
	}
	slices.Sort(present)
	return r.applyChange(ctx, func(view *View) (change storage.Change, err error) {
		var previous []string
		found, err := view.Vault.OpenSecret(view.Stored.Secrets, fileClients, &previous)
		if err != nil || (found && slices.Equal(previous, present)) {
			return change, err
		}
		revoke := func(outcome string, ids, except []string) {
			for _, id := range ids {
				if found && !slices.Contains(except, id) {
					change.EndClients = append(change.EndClients, id)
					change.Audit = append(change.Audit, audit.Change(audit.ClientKind, outcome, id, "in the configuration file"))
				}
			}
		}
		revoke("removed", previous, present)
		revoke("added", present, previous)
		sealed, err := view.Vault.SealRow(vault.SecretRow(fileClients), present)
		change.PutSecrets = []storage.Secret{{ID: fileClients, Sealed: sealed}}
		return change, err
	})
}
