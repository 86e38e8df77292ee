package audit

import (
	"context"
	"fmt"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// Erase removes what the erasure selects, and leaves a record that names nobody. It returns counts
// that were taken just before, so they can miss a login that ends at that moment.
func Erase(ctx context.Context, store *storage.Store, v *vault.Vault, which storage.Erasure) (storage.Erased, error) {
	erased, err := store.CountErasure(ctx, which)
	if err != nil {
		return storage.Erased{}, err
	}
	detail := fmt.Sprintf("%d records of one person", erased.Records)
	if which.KeepSignatures {
		detail += fmt.Sprintf(", %d signatures kept", erased.Signatures)
	}
	note := Change(ErasureKind, "erased", which.ClientID, detail)
	note.Actor = Actor()
	if err := Seal(v, &note, Proof{}); err != nil {
		return storage.Erased{}, err
	}
	return erased, store.Erase(ctx, which, note)
}
