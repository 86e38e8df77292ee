package cluster

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/config"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// A client id that is used again must never make old tokens valid. So the tokens and sessions of a client in the
// configuration file are deleted when the first replica gets it, and again when the last one has dropped it. Replicas
// may have different files meanwhile, so each records its own clients, and holds a lease to show that it still runs.

// The names of two rows in the secrets table.
const (
	// fileClients lists the ids of the file clients that have been added and not yet removed.
	fileClients = "file_clients"
	// replicaClients has the ids in each replica's file, by the replica's lease.
	replicaClients = "replica_clients"
)

const (
	// fileLeaseLifetime outlasts a restart, so the clients of a replica that is restarting keep their tokens.
	fileLeaseLifetime = 5 * time.Minute
	fileSyncEvery     = time.Minute
)

// A fileState is what a serving replica has recorded of its file.
type fileState struct {
	mu sync.Mutex
	// present holds the sorted ids of the file's clients.
	present []string
	// dropped holds the ids that were recorded when the file was read, but that it lacks. The replica removes each of
	// them once no other replica has it. It never removes a client that was added after it read its file.
	dropped []string
	// configLease is the id of the lease that says which configuration the replica has. It is empty unless it serves.
	configLease string
	// renewalFailed says that the last try to extend the leases has failed.
	renewalFailed bool
}

// SyncFileClients records the clients of the configuration that the replica started with.
func (r *Replica) SyncFileClients(ctx context.Context) error {
	return r.Reload(ctx, r.config)
}

// Reload records the clients of cfg, and has Views go by cfg from now on. If it fails, they stay as they were.
func (r *Replica) Reload(ctx context.Context, cfg *config.Config) error {
	r.file.mu.Lock()
	defer r.file.mu.Unlock()
	present := []string{}
	for _, c := range cfg.Clients {
		present = append(present, c.ID)
	}
	slices.Sort(present)
	configLease := r.configLease(cfg.Digest)
	if err := r.extendLeases(ctx, configLease, present); err != nil {
		return err
	}
	dropped, err := r.recordFileClients(ctx, present, func(id string) bool { return !slices.Contains(present, id) })
	if err != nil {
		if configLease != r.file.configLease {
			r.endConfigLease(ctx, configLease)
		}
		return err
	}
	if configLease != r.file.configLease {
		r.endConfigLease(ctx, r.file.configLease)
	}
	r.file.configLease = configLease
	r.file.present = present
	r.file.dropped = dropped
	r.useConfig(cfg)
	return nil
}

// renewFile extends the replica's leases, and removes the clients that were waiting for another replica to go.
func (r *Replica) renewFile(ctx context.Context) error {
	r.file.mu.Lock()
	defer r.file.mu.Unlock()
	if r.file.configLease == "" {
		return nil
	}
	// After an outage of the database, the other replicas' leases may have expired too. They get a round to extend them.
	afterOutage := r.file.renewalFailed
	err := r.extendLeases(ctx, r.file.configLease, r.file.present)
	r.file.renewalFailed = err != nil
	if err != nil || afterOutage || len(r.file.present)+len(r.file.dropped) == 0 {
		return err
	}
	dropped, err := r.recordFileClients(ctx, r.file.present, func(id string) bool { return slices.Contains(r.file.dropped, id) })
	if err == nil {
		r.file.dropped = dropped
	}
	return err
}

// extendLeases extends configLease, and the file's lease if the file has clients.
func (r *Replica) extendLeases(ctx context.Context, configLease string, present []string) error {
	expires := storage.At(time.Now().Add(fileLeaseLifetime))
	if err := r.Store.ExtendLease(ctx, configLease, expires); err != nil || len(present) == 0 {
		return err
	}
	return r.Store.ExtendLease(ctx, r.fileLease(), expires)
}

// recordFileClients stores that this replica has the clients in present. It removes each recorded client for which
// isDropped is true, unless another replica has it. Those that it leaves for that reason are returned.
func (r *Replica) recordFileClients(ctx context.Context, present []string, isDropped func(id string) bool) (left []string, err error) {
	lease := r.fileLease()
	err = r.applyChange(ctx, func(view *View) (storage.Change, error) {
		before, err := openFileRecord(view)
		if err != nil {
			return storage.Change{}, err
		}
		live, err := r.Store.LiveLeases(ctx, storage.At(time.Now()))
		if err != nil {
			return storage.Change{}, err
		}
		after := before.with(lease, present, live, isDropped)
		left = slices.DeleteFunc(slices.Clone(after.ids), func(id string) bool { return !isDropped(id) })
		return before.changeTo(after, view.Vault)
	})
	return left, err
}

// fileLease returns the id of the lease that the replica's clients are recorded under.
func (r *Replica) fileLease() string { return "file " + r.id() }

// id tells the replica from the others. It is the same after a restart, so that the new file then takes the old one's
// place at once.
func (r *Replica) id() string {
	host, _ := os.Hostname() // without it, replicas are told apart by their addresses alone
	return fmt.Sprintf("%.16x", seal.Hash(host, r.config.Listen, r.config.AdminListen))
}

// A fileRecord is the contents of the rows fileClients and replicaClients.
type fileRecord struct {
	// exists is false before the first start.
	exists    bool
	ids       []string
	byReplica map[string][]string
}

func openFileRecord(view *View) (record fileRecord, err error) {
	record.exists, err = view.Vault.OpenSecret(view.Stored.Secrets, fileClients, &record.ids)
	if err == nil {
		_, err = view.Vault.OpenSecret(view.Stored.Secrets, replicaClients, &record.byReplica)
	}
	return record, err
}

// with returns the record as it is when the replica with this lease has the clients in present. live lists the leases
// that have not expired.
func (f fileRecord) with(lease string, present, live []string, isDropped func(id string) bool) fileRecord {
	next := fileRecord{exists: true, byReplica: map[string][]string{}}
	for other, ids := range f.byReplica {
		if other != lease && slices.Contains(live, other) {
			next.byReplica[other] = ids
		}
	}
	if len(present) > 0 {
		next.byReplica[lease] = present
	}
	next.ids = slices.DeleteFunc(slices.Clone(f.ids), isDropped)
	for _, ids := range next.byReplica {
		next.ids = append(next.ids, ids...)
	}
	slices.Sort(next.ids)
	next.ids = slices.Compact(next.ids)
	return next
}

// changeTo returns the change that stores next, and ends the tokens and sessions of each client that is added or removed.
func (f fileRecord) changeTo(next fileRecord, v *vault.Vault) (change storage.Change, err error) {
	if f.exists && slices.Equal(f.ids, next.ids) && maps.EqualFunc(f.byReplica, next.byReplica, slices.Equal) {
		return change, nil
	}
	end := func(outcome string, ids, except []string) {
		for _, id := range ids {
			if f.exists && !slices.Contains(except, id) {
				change.EndClients = append(change.EndClients, id)
				change.Audit = append(change.Audit, audit.Change(audit.ClientKind, outcome, id, "in the configuration file"))
			}
		}
	}
	end("removed", f.ids, next.ids)
	end("added", next.ids, f.ids)

	ids, err := v.SealRow(vault.SecretRow(fileClients), next.ids)
	if err != nil {
		return change, err
	}
	byReplica, err := v.SealRow(vault.SecretRow(replicaClients), next.byReplica)
	change.PutSecrets = []storage.Secret{{ID: fileClients, Sealed: ids}, {ID: replicaClients, Sealed: byReplica}}
	return change, err
}
