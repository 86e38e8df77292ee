package audit

import (
	"context"
	"fmt"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// Erase removes what the erasure selects. It leaves a record that names nobody, or one for each of the erasure's clients.
// It returns counts that were taken just before, so they can miss a login that ends at that moment.
func Erase(ctx context.Context, store *storage.Store, v *vault.Vault, which storage.Erasure) (storage.Erased, error) {
	erased, err := store.CountErasure(ctx, which)
	if err != nil {
		return storage.Erased{}, err
	}
	var notes []storage.AuditRecord
	for _, clientID := range which.ClientIDs {
		atClient, err := CountErasureAt(ctx, store, which, clientID)
		if err != nil {
			return storage.Erased{}, err
		}
		notes = append(notes, erasureNote(clientID, atClient, which.KeepSignatures))
	}
	if len(notes) == 0 {
		notes = append(notes, erasureNote("", erased, which.KeepSignatures))
	}
	if err := SealChanges(v, Actor(), notes); err != nil {
		return storage.Erased{}, err
	}
	return erased, store.Erase(ctx, which, notes[0], notes[1:]...)
}

// CountErasureAt counts what the erasure would select if it had only one client.
func CountErasureAt(ctx context.Context, store *storage.Store, which storage.Erasure, clientID string) (storage.Erased, error) {
	which.ClientIDs = []string{clientID}
	return store.CountErasure(ctx, which)
}

func erasureNote(clientID string, erased storage.Erased, keepsSignatures bool) storage.AuditRecord {
	detail := fmt.Sprintf("%d records of one person", erased.Records)
	if keepsSignatures {
		detail += fmt.Sprintf(", %d signatures kept", erased.Signatures)
	}
	return Change(ErasureKind, "erased", clientID, detail)
}
