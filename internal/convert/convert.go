// Package convert upgrades a database from sealed format 1, which the first release wrote, to format 2. In format 1,
// some unencrypted columns decided access. In format 2, all such data is inside the sealed value.
//
// The package works on the JSON names of the two formats and not on the program's current types, so that later
// changes to those types cannot change the conversion.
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

// Run converts every row. It converts the keys and clients last, in the transaction that marks the database as
// converted. It can be interrupted and run again. If several processes run it at once, all but one get
// storage.ErrStale.
func Run(ctx context.Context, store *storage.Store, v *vault.Vault, shared *storage.Shared, actor string) error {
	c := converter{store, v}
	if err := store.Convert(ctx, c); err != nil {
		return err
	}
	change, err := v.FinishConversion(time.Now())
	if err != nil {
		return err
	}
	for _, key := range shared.Keys {
		plain, err := v.Unseal(storage.Keys, key.ID, key.Sealed)
		if err != nil {
			return fmt.Errorf("converting the key %s: %w", key.ID, err)
		}
		key.Sealed = v.Seal(storage.Keys, key.ID, plain)
		change.DeleteKeys = append(change.DeleteKeys, key.ID)
		change.PutKeys = append(change.PutKeys, key)
	}
	for _, client := range shared.Clients {
		client.Sealed, err = v.SealRow(vault.ClientRow(client.ID), json.RawMessage(client.FormerSettings))
		if err != nil {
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

// A converter rewrites the rows that storage.Store.Convert passes to it.
type converter struct {
	store *storage.Store
	vault *vault.Vault
}

// An object is a JSON object whose members stay as they are unless they are set or deleted.
type object map[string]json.RawMessage

func (o object) set(name string, value any) {
	o[name], _ = json.Marshal(value) // callers pass only types that always encode
}

// open decrypts a format 1 value, decodes it into typed, and also returns all its members. It returns nil if the
// value cannot be decrypted or decoded. The caller then leaves the row as it is, so it stays unusable.
func (c converter) open(table storage.Table, id string, sealed []byte, typed any) (members object) {
	plain, err := c.vault.Unseal(table, id, sealed)
	if err != nil || errors.Join(json.Unmarshal(plain, &members), json.Unmarshal(plain, typed)) != nil {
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
