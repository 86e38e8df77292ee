package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/keys"
	"portvakt/storage"
)

const onSchedule = "on schedule"

// planKeys runs step on a plan for the keys in view, and returns the resulting change with its audit records. why
// ends the detail of each record.
func (r *Replica) planKeys(view *View, why string, step func(*keys.Plan) error) (storage.Change, error) {
	plan := &keys.Plan{
		Policy: r.config.Keys, Stored: view.Stored.Keys, Now: time.Now(), Generate: keys.Generator(view.Vault),
	}
	if err := step(plan); err != nil {
		return storage.Change{}, err
	}
	plan.SetTimestamps(time.Now())
	change := storage.Change{PutKeys: plan.Put, DeleteKeys: plan.Delete}
	for _, event := range plan.Events {
		record := audit.Change(audit.KeyKind, event.What, "", fmt.Sprintf("%s key %s, %s", event.Algorithm, event.KeyID, why))
		if why == onSchedule {
			record.Actor = "the schedule"
		}
		change.Audit = append(change.Audit, record)
	}
	return change, nil
}

// changeKeys plans and stores a change to the keys. The plan fails with a keys.TooSoonError if the next key has not
// been published for long enough. If wait is set, changeKeys then sleeps until it has, and tries again.
func (r *Replica) changeKeys(ctx context.Context, why string, wait bool, step func(*keys.Plan) error) error {
	for {
		err := r.applyChange(ctx, func(view *View) (storage.Change, error) { return r.planKeys(view, why, step) })
		tooSoon, ok := errors.AsType[*keys.TooSoonError](err)
		if !ok || !wait {
			return err
		}
		if err := sleepUntil(ctx, tooSoon.Until); err != nil {
			return err
		}
	}
}

// RotateKeys makes the next key of each algorithm active. It refuses while a JWKS that clients have cached could
// lack that key. With force it only waits until every replica has the key.
func (r *Replica) RotateKeys(ctx context.Context, force bool) error {
	return r.changeKeys(ctx, "by op keys rotate", force, func(p *keys.Plan) error { return p.Rotate(force) })
}

// RevokeKey removes a key from the JWKS, and replaces it if it was the active or the next key.
func (r *Replica) RevokeKey(ctx context.Context, id string) error {
	return r.changeKeys(ctx, "by op keys revoke", true, func(p *keys.Plan) error { return p.Revoke(id) })
}

// maintainKeys creates, rotates and removes the keys that are due. It first makes a dry run on the cached View, so
// that it neither queries the database nor generates a key when nothing is due.
func (r *Replica) maintainKeys(ctx context.Context) error {
	dryRun := keys.Plan{
		Policy: r.config.Keys, Stored: r.View().Stored.Keys, Now: time.Now(),
		Generate: func(string) (string, []byte, error) { return "", nil, nil },
	}
	if err := dryRun.Maintain(); err != nil || len(dryRun.Events) == 0 {
		return err
	}
	return r.changeKeys(ctx, onSchedule, false, (*keys.Plan).Maintain)
}

// PrepareKeys creates the keys that the configuration needs, and waits until every replica publishes the active
// ones.
func (r *Replica) PrepareKeys(ctx context.Context) error {
	if err := r.maintainKeys(ctx); err != nil {
		return err
	}
	stored := r.View().Stored
	// The installation's first keys need no wait, because no replica was serving before them. A later key, such as
	// one for a newly added algorithm, needs time to reach the other replicas.
	var published time.Time
	for _, key := range stored.Keys {
		if key.State == keys.Active && key.CreatedAt > stored.Keys[0].CreatedAt {
			published = maxTime(published, key.CreatedAt.Time().Add(keys.Propagation))
		}
	}
	return sleepUntil(ctx, published)
}

func maxTime(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Reseal changes the master key: it wraps the data keys with master_key, adds a new data key, and re-encrypts every
// sealed value with that. It returns how many values it rewrote. It can be interrupted and run again.
func (r *Replica) Reseal(ctx context.Context) (int, error) {
	if err := r.Store.RequireKnownSchema(ctx, "a reseal"); err != nil {
		return 0, err
	}
	master := r.config.MasterKeys[0]
	err := r.applyChange(ctx, func(view *View) (storage.Change, error) {
		if view.Vault.WrappedBy(master) {
			return storage.Change{}, nil
		}
		return storage.Change{
			PutDataKeys: view.Vault.Rewrap(master, time.Now().Add(keys.Propagation)),
			Audit:       []storage.AuditRecord{audit.Change(audit.KeyKind, "resealed", "", "master key, by op keys reseal")},
		}, nil
	})
	if err != nil {
		return 0, err
	}
	v := r.View().Vault
	prefix, from := v.NewestDataKey()
	// Wait until every replica seals with the new data key, and one more second for writes that were sealed with the
	// old key to be committed.
	if err := sleepUntil(ctx, from.Add(time.Second)); err != nil {
		return 0, err
	}
	count, err := r.Store.Reseal(ctx, prefix, func(table storage.Table, id string, sealed []byte) ([]byte, error) {
		plain, err := v.Unseal(table, id, sealed)
		if err != nil {
			return nil, fmt.Errorf("the row %s: %w; restore or delete it, and run this again", id, err)
		}
		return v.Seal(table, id, plain), nil
	})
	if err != nil {
		return count, err
	}
	err = r.applyChange(ctx, func(view *View) (storage.Change, error) {
		return storage.Change{PutDataKeys: view.Vault.WithoutHandovers()}, nil
	})
	return count, err
}
