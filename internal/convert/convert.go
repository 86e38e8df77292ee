// Package convert takes a database from sealed format 1 to format 2, in which all
// that decides access is inside the seal. It speaks in the JSON names of both formats
// rather than in today's types, so that what it does never changes.
package convert

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// Run converts every row, and last of all the keys and clients, which ends the conversion.
// It can be interrupted and run again, and many may run it at once: all but one then get storage.ErrStale.
func Run(ctx context.Context, store *storage.Store, v *vault.Vault, shared *storage.Shared, actor string) error {
	c := converter{store, v}
	if err := store.Convert(ctx, c); err != nil {
		return err
	}
	change, err := v.Converted(time.Now())
	if err != nil {
		return err
	}
	for _, key := range shared.Keys {
		plain, err := v.Unseal(storage.Keys, key.ID, key.Sealed)
		if err != nil {
			return fmt.Errorf("converting the key %s: %w", key.ID, err)
		}
		key.Sealed = v.Seal(storage.Keys, key.ID, plain)
		change.DeleteKeys, change.PutKeys = append(change.DeleteKeys, key.ID), append(change.PutKeys, key)
	}
	for _, client := range shared.Clients {
		if client.Sealed, err = v.SealRow(vault.ClientRow(client.ID), json.RawMessage(client.FormerSettings)); err != nil {
			return fmt.Errorf("converting the client %q: %w", client.ID, err)
		}
		change.PutClients = append(change.PutClients, client)
	}
	change.Audit = []storage.AuditRecord{audit.Change(audit.KeyKind, "converted", "", "stored data, to sealed format 2")}
	if err := audit.SealChanges(v, actor, change.Audit); err != nil {
		return err
	}
	return store.Apply(ctx, shared.Revision, change)
}

type converter struct {
	store *storage.Store
	vault *vault.Vault
}

// An object is a JSON object whose members pass through untouched.
type object map[string]json.RawMessage

func (o object) set(name string, value any) {
	o[name], _ = json.Marshal(value) // only numbers, text, bytes and objects of them are set
}

// open returns nil for a value that did not open before either. Its row is left as it is, and stays refused.
func (c converter) open(table storage.Table, id string, sealed []byte, also any) (members object) {
	plain, err := c.vault.Unseal(table, id, sealed)
	if err != nil || errors.Join(json.Unmarshal(plain, &members), json.Unmarshal(plain, also)) != nil {
		return nil
	}
	return members
}

func (c converter) Ticket(t *storage.Ticket) (err error) {
	var session struct {
		Method string `json:"method"`
	}
	if members := c.open(storage.Tickets, t.ID, t.Sealed, &session); members != nil {
		members.set("expires", t.ExpiresAt)
		t.Method = session.Method
		t.Sealed, err = c.vault.SealRow(vault.TicketRow(*t), members)
	}
	return err
}

func (c converter) AuditRecord(r *storage.AuditRecord) (err error) {
	members := object{}
	if r.Sealed != nil {
		members = c.open(storage.Audit, r.ID, r.Sealed, &struct{}{})
	}
	if members != nil {
		members.set("at", r.At)
		r.Sealed, err = c.vault.SealRow(vault.AuditRow(r), members)
	}
	return err
}
