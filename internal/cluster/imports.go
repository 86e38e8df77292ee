package cluster

import (
	"context"
	"time"

	"portvakt/internal/keys"
	"portvakt/storage"
)

// LastImport returns the number of a client's last finished import of subs, or 0 if it has none. It makes no query.
func (v *View) LastImport(clientID string) (int64, error) {
	return v.Vault.LastImport(v.Stored.Secrets, clientID)
}

// SetLastImport makes the rows of a client's imports up to number count, and no others, and adds the audit record note.
func (r *Replica) SetLastImport(ctx context.Context, clientID string, number int64, note storage.AuditRecord) error {
	return r.applyChange(ctx, func(view *View) (storage.Change, error) {
		secret, err := view.Vault.SealLastImport(clientID, number)
		return storage.Change{PutSecrets: []storage.Secret{secret}, Audit: []storage.AuditRecord{note}}, err
	})
}

// AwaitReplicas waits until every replica goes by the changes that have been stored so far.
func AwaitReplicas(ctx context.Context) error {
	return sleepUntil(ctx, time.Now().Add(keys.Propagation))
}
