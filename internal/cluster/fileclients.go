package cluster

import (
	"context"
	"slices"

	"portvakt/internal/audit"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// fileClients names the secret that lists the ids in the configuration file of the last start.
const fileClients = "file_clients"

// AdoptClients ends the tokens and sessions of each client that has left the configuration
// file or entered it since the last start, so that an id that is used again revives nothing.
func (r *Replica) AdoptClients(ctx context.Context) error {
	present := []string{}
	for _, c := range r.config.Clients {
		present = append(present, c.ID)
	}
	slices.Sort(present)
	return r.change(ctx, func(view *View) (change storage.Change, err error) {
		var last []string
		found, err := view.Vault.OpenSecret(view.Stored.Secrets, fileClients, &last)
		if err != nil || found && slices.Equal(last, present) {
			return change, err
		}
		end := func(outcome string, ids, except []string) {
			for _, id := range ids {
				if found && !slices.Contains(except, id) {
					change.EndClients = append(change.EndClients, id)
					change.Audit = append(change.Audit, audit.Change(audit.ClientKind, outcome, id, "in the configuration file"))
				}
			}
		}
		end("removed", last, present)
		end("added", present, last)
		sealed, err := view.Vault.SealRow(vault.SecretRow(fileClients), present)
		change.PutSecrets = []storage.Secret{{ID: fileClients, Sealed: sealed}}
		return change, err
	})
}
