package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// AddClient stores a new client. The caller must have run Client.Check on it.
func (r *Replica) AddClient(ctx context.Context, c *clients.Client) error {
	return r.applyChange(ctx, func(view *View) (storage.Change, error) {
		if view.Clients.Get(c.ID) != nil {
			return storage.Change{}, fmt.Errorf(
				"the client %q exists already; choose another id, or change it with `op clients update`", c.ID)
		}
		change, err := putClient(view, c, "added", "")
		// Revoke what an earlier client with the same id was issued, so that it does not become valid again.
		change.EndClients = []string{c.ID}
		return change, err
	})
}

// UpdateClient changes a stored client. edit must modify and check the client, and return a description of the
// change. The audit record gets that description and outcome. edit is called again if a concurrent change wins.
func (r *Replica) UpdateClient(
	ctx context.Context, id, outcome string, edit func(*clients.Client) (detail string, err error),
) error {
	if err := r.Store.RequireKnownSchema(ctx, "a change to a client"); err != nil {
		return err
	}
	return r.applyChange(ctx, func(view *View) (storage.Change, error) {
		c, err := storedClient(view, id)
		if err != nil {
			return storage.Change{}, err
		}
		if view.Clients.Get(id).InFile {
			return storage.Change{}, errInFile(id)
		}
		detail, err := edit(c)
		if err != nil {
			return storage.Change{}, err
		}
		return putClient(view, c, outcome, detail)
	})
}

// RemoveClient deletes a stored client, with its logins, tokens and sessions.
func (r *Replica) RemoveClient(ctx context.Context, id string) error {
	return r.applyChange(ctx, func(view *View) (storage.Change, error) {
		_, err := storedClient(view, id)
		if errors.Is(err, errTampered) {
			// A client that fails its integrity check can still be removed.
			err = nil
		}
		return deleteClient(id), err
	})
}

// NoSuchClient is the error for an id that no client has.
func NoSuchClient(id string) error {
	return fmt.Errorf("there is no client %q; `op clients list` shows them", id)
}

func errInFile(id string) error {
	return fmt.Errorf("the client %q is in the configuration file; change it there, and reload", id)
}

func storedClient(view *View, id string) (*clients.Client, error) {
	at := slices.IndexFunc(view.Stored.Clients, func(row storage.Client) bool { return row.ID == id })
	switch {
	case at >= 0:
		return view.StoredClient(view.Stored.Clients[at])
	case view.Clients.Get(id) != nil:
		return nil, errInFile(id)
	}
	return nil, NoSuchClient(id)
}

var errTampered = errors.New("was changed or added by someone without the master key, and is not served; " +
	"take it away with `op clients remove`")

// StoredClient decrypts one of v.Stored.Clients. Unlike v.Clients.Get, it returns the stored client even if the
// configuration file has one with the same id.
func (v *View) StoredClient(row storage.Client) (*clients.Client, error) {
	c := &clients.Client{}
	if v.Vault.OpenRow(vault.ClientRow(row.ID), row.Sealed, c) != nil {
		return nil, fmt.Errorf("the stored client %q %w", row.ID, errTampered)
	}
	return c, nil
}

func putClient(view *View, c *clients.Client, outcome, detail string) (storage.Change, error) {
	sealed, err := view.Vault.SealRow(vault.ClientRow(c.ID), c)
	return storage.Change{
		PutClients: []storage.Client{{ID: c.ID, Sealed: sealed}},
		Audit:      []storage.AuditRecord{audit.Change(audit.ClientKind, outcome, c.ID, detail)},
	}, err
}
