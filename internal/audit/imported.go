package audit

import (
	"context"
	"encoding/json"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// HolderOfImportedSub returns the person for whom sub was imported, as a Vault.PersonHash, or nil if it was for nobody.
// Their records do not have that sub, but the derived one.
func HolderOfImportedSub(ctx context.Context, store *storage.Store, v *vault.Vault, sub string) ([]byte, error) {
	rows, err := store.ImportedSubjectsWithSubs(ctx, [][]byte{v.SubHash(sub)})
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	shared, err := store.InstallationKeys(ctx)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		last, err := v.LastImport(shared.Secrets, row.ClientID)
		if err != nil {
			return nil, err
		}
		if row.Import > last {
			continue
		}
		// The row is opened only to verify its columns. No sub is imported for two people, so one row is enough.
		if err := v.OpenRow(vault.ImportedSubjectRow(row), row.Sealed, new(json.RawMessage)); err != nil {
			return nil, err
		}
		return row.Person, nil
	}
	return nil, nil
}
