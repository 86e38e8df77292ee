package vault

import (
	"fmt"
	"time"

	"portvakt/storage"
)

// Sealed format 1 bound a value to its row's id alone. A database has it until it is converted,
// and from then on no such value opens. What tells the two states apart is how the data keys
// are wrapped, which nobody can change without the master key.
const (
	formerFormat    = 1
	convertedSecret = "converted"
)

func formerKeyPlace(id int64) string { return fmt.Sprintf("data_keys/%d", id) }

// IsFormer reports whether the database has yet to be converted from sealed format 1.
func (v *Vault) IsFormer() bool { return v.keys[0].formerMaster != nil }

// ConvertedAt returns when the database was converted, or the zero time if it never had format 1.
func (v *Vault) ConvertedAt() time.Time { return v.converted }

// Converted returns the vault's own part of the change that ends a conversion.
func (v *Vault) Converted(now time.Time) (change storage.Change, err error) {
	for _, key := range v.keys {
		key.Wrapped = key.formerMaster.Box().Seal(nil, key.key[:], keyPlace(key.ID))
		change.PutDataKeys = append(change.PutDataKeys, key.DataKey)
	}
	when, err := v.SealRow(SecretRow(convertedSecret), now.UTC())
	change.PutSecrets = []storage.Secret{{ID: subjectSecret, Sealed: v.Seal(storage.Secrets, subjectSecret, v.subject[:])}, {ID: convertedSecret, Sealed: when}}
	return change, err
}
