package cluster

import (
	"context"
	"errors"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/storage"
)

// ErrNotRegistered means that a caller has no client with an id. It does not say whether someone else has.
var ErrNotRegistered = errors.New("the caller has no client with this id")

// A Registrar reads and changes the clients of one caller of the registration API, and audits each change under that
// caller's name.
type Registrar struct {
	Replica *Replica
	Caller  string
	// Address is where the caller's request came from.
	Address string
}

// Registered returns a caller's client as it is stored, which may be more than its entry now allows.
func (v *View) Registered(caller, id string) (*clients.Client, error) {
	served := v.Clients.Get(id)
	if served == nil || served.RegisteredBy != caller {
		return nil, ErrNotRegistered
	}
	return storedClient(v, id)
}

// Add stores a new client. The id must be one that no client has had. fill must give the client its settings and check
// them. It is called again, with a newer View, if a concurrent change wins.
func (r Registrar) Add(ctx context.Context, id string, fill func(*View, *clients.Client) error) error {
	return r.apply(ctx, func(view *View) (storage.Change, error) {
		c := &clients.Client{ID: id, RegisteredBy: r.Caller}
		if err := fill(view, c); err != nil {
			return storage.Change{}, err
		}
		return putClient(view, c, "added", "")
	})
}

// Update is Replica.UpdateClient for one of the caller's clients.
func (r Registrar) Update(
	ctx context.Context, id, outcome string, edit func(*View, *clients.Client) (detail string, err error),
) error {
	if err := r.Replica.Store.RequireKnownSchema(ctx, "a change to a client"); err != nil {
		return err
	}
	return r.apply(ctx, func(view *View) (storage.Change, error) {
		c, err := view.Registered(r.Caller, id)
		if err != nil {
			return storage.Change{}, err
		}
		detail, err := edit(view, c)
		if err != nil {
			return storage.Change{}, err
		}
		return putClient(view, c, outcome, detail)
	})
}

// Remove deletes one of the caller's clients, with its logins, tokens and sessions.
func (r Registrar) Remove(ctx context.Context, id string) error {
	return r.apply(ctx, func(view *View) (storage.Change, error) {
		_, err := view.Registered(r.Caller, id)
		return deleteClient(id), err
	})
}

func (r Registrar) apply(ctx context.Context, plan func(*View) (storage.Change, error)) error {
	return r.Replica.applyChange(ctx, func(view *View) (storage.Change, error) {
		change, err := plan(view)
		for i := range change.Audit {
			change.Audit[i].Actor = r.Caller
			change.Audit[i].Address = r.Address
		}
		return change, err
	})
}

func deleteClient(id string) storage.Change {
	return storage.Change{
		DeleteClients: []string{id}, EndClients: []string{id},
		Audit: []storage.AuditRecord{audit.Change(audit.ClientKind, "removed", id, "")},
	}
}
