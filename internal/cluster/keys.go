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

func (r *Replica) planKeys(view *View, why string, step func(*keys.Plan) error) (storage.Change, error) {
	plan := &keys.Plan{Policy: r.config.Keys, Stored: view.Stored.Keys, Now: time.Now(), Generate: keys.Generator(view.Vault)}
	if err := step(plan); err != nil {
		return storage.Change{}, err
	}
	plan.Restamp(time.Now())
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

// changeKeys waits out the few seconds that a new key needs to reach every replica, if patient.
func (r *Replica) changeKeys(ctx context.Context, why string, patient bool, step func(*keys.Plan) error) error {
	for {
		err := r.change(ctx, func(view *View) (storage.Change, error) { return r.planKeys(view, why, step) })
		tooSoon, ok := errors.AsType[*keys.TooSoonError](err)
		if !ok || !patient {
			return err
		}
		if err := sleepUntil(ctx, tooSoon.Until); err != nil {
			return err
		}
	}
}

// RotateKeys makes every next key active. force disregards the caches of clients.
func (r *Replica) RotateKeys(ctx context.Context, force bool) error {
	return r.changeKeys(ctx, "by op keys rotate", force, func(p *keys.Plan) error { return p.Rotate(force) })
}

// RevokeKey withdraws a key.
func (r *Replica) RevokeKey(ctx context.Context, id string) error {
	return r.changeKeys(ctx, "by op keys revoke", true, func(p *keys.Plan) error { return p.Revoke(id) })
}

// maintainKeys does what is due. It costs nothing when nothing is.
func (r *Replica) maintainKeys(ctx context.Context) error {
	probe := keys.Plan{
		Policy: r.config.Keys, Stored: r.View().Stored.Keys, Now: time.Now(),
		Generate: func(string) (string, []byte, error) { return "", nil, nil },
	}
	if err := probe.Maintain(); err != nil || len(probe.Events) == 0 {
		return err
	}
	return r.changeKeys(ctx, onSchedule, false, (*keys.Plan).Maintain)
}

// PrepareKeys makes the keys that the configuration calls for, and returns once every replica publishes those that sign.
func (r *Replica) PrepareKeys(ctx context.Context) error {
	if err := r.maintainKeys(ctx); err != nil {
		return err
	}
	stored := r.View().Stored
	// No replica was serving before the first keys. Those of an added algorithm are news to the others.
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

// Reseal moves everything sealed to master_key, and returns how many values it rewrote.
// It can be interrupted and run again.
func (r *Replica) Reseal(ctx context.Context) (int, error) {
	master := r.config.MasterKeys[0]
	err := r.change(ctx, func(view *View) (storage.Change, error) {
		if view.Vault.WrappedBy(master) {
			return storage.Change{}, nil
		}
		return storage.Change{
			PutDataKeys: view.Vault.MoveTo(master, time.Now().Add(keys.Propagation)),
			Audit:       []storage.AuditRecord{audit.Change(audit.KeyKind, "resealed", "", "master key, by op keys reseal")},
		}, nil
	})
	if err != nil {
		return 0, err
	}
	v := r.View().Vault
	prefix, from := v.Target()
	// A second more lets writes that were sealed just before land.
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
	return count, r.change(ctx, func(view *View) (storage.Change, error) {
		return storage.Change{PutDataKeys: view.Vault.WithoutHandovers()}, nil
	})
}
