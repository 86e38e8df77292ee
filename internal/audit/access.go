package audit

import (
	"context"
	"errors"
	"fmt"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// AccessKind is the kind of record that says who has read the sealed parts of other records.
const AccessKind = "access"

// The outcomes of an access.
const (
	// Shown is one record whose sealed part was printed.
	Shown = "shown"
	// Searched is a search through the sealed parts of all logins.
	Searched = "searched"
	// Checked is a check of records and their evidence.
	Checked = "checked"
)

// NoteAccess records that whoever runs this process has read sealed parts.
// If it fails, the caller must not print anything that it has found in them.
func NoteAccess(ctx context.Context, store *storage.Store, v *vault.Vault, outcome, clientID, detail string) error {
	record := Change(AccessKind, outcome, clientID, detail)
	record.Actor = Actor()
	if err := Seal(v, &record, Proof{}); err != nil {
		return err
	}
	if err := store.AddAuditRecord(ctx, record); err != nil {
		return fmt.Errorf("the reading of a sealed part cannot be recorded: %w", err)
	}
	return nil
}

// Show returns one record with its Proof and its redemption, and leaves a record of that.
func Show(ctx context.Context, store *storage.Store, v *vault.Vault, txn string) (Record, error) {
	stored, err := store.AuditRecord(ctx, txn)
	if errors.Is(err, storage.ErrNotFound) {
		return Record{}, fmt.Errorf("no record has the txn %q; it may be unfinished, erased or past its retention; "+
			"`op audit list` shows the others", txn)
	}
	if err != nil {
		return Record{}, err
	}
	record, err := Open(v, stored)
	if err != nil {
		return Record{}, err
	}
	switch redemption, err := store.Redemption(ctx, txn); {
	case err == nil:
		record.Redeemed = new(true)
		record.RedeemedAt = redemption.At.Time()
	case !errors.Is(err, storage.ErrNotFound):
		return Record{}, err
	}
	if err := NoteAccess(ctx, store, v, Shown, record.Client, txn); err != nil {
		return Record{}, err
	}
	return record, nil
}
