package vault

import (
	"fmt"
	"time"

	"portvakt/storage"
)

// This file supports sealed format 1, which the first release wrote. It bound a value only to its
// table and row id, and not to the row's other columns. A database has that format until package
// convert has run, and after that no format 1 value is accepted.
//
// The associated data that the data keys are wrapped with shows whether a database is converted.
// Nobody can change that without the master key, so a converted database cannot be downgraded.

const (
	legacyFormat    = 1
	convertedSecret = "converted"
)

func legacyKeyAAD(id int64) string { return fmt.Sprintf("data_keys/%d", id) }

// IsLegacy reports whether the database has yet to be converted from sealed format 1.
func (v *Vault) IsLegacy() bool { return v.keys[0].legacyMaster != nil }

// ConvertedAt returns when the database was converted, or the zero time if it never had format 1.
func (v *Vault) ConvertedAt() time.Time { return v.converted }

// FinishConversion returns the vault's part of the change that completes a conversion: the data keys and the subject
// secret in format 2, and the time of the conversion.
func (v *Vault) FinishConversion(now time.Time) (change storage.Change, err error) {
	for _, key := range v.keys {
		key.Wrapped = key.legacyMaster.Box().Seal(nil, key.key[:], keyAAD(key.ID))
		change.PutDataKeys = append(change.PutDataKeys, key.DataKey)
	}
	when, err := v.SealRow(SecretRow(convertedSecret), now.UTC())
	change.PutSecrets = []storage.Secret{
		{ID: subjectSecret, Sealed: v.Seal(storage.Secrets, subjectSecret, v.subject[:])},
		{ID: convertedSecret, Sealed: when},
	}
	return change, err
}
