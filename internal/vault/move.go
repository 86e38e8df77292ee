package vault

import (
	"time"

	"portvakt/internal/seal"
	"portvakt/storage"
)

func (v *Vault) newest() dataKey { return v.keys[len(v.keys)-1] }

// WrappedBy reports whether master is the key that the database now needs.
func (v *Vault) WrappedBy(master seal.Key) bool {
	_, ok := unwrap(master, v.newest().Wrapped, keyPlace(v.newest().ID))
	return ok
}

// MoveTo wraps every data key by master, and adds a new one that seals from activeAt on.
// The old ones are kept, so that a row written late by a slow replica still opens.
func (v *Vault) MoveTo(master seal.Key, activeAt time.Time) []storage.DataKey {
	var rows []storage.DataKey
	for _, old := range v.keys {
		old.Wrapped = master.Box().Seal(nil, old.key[:], keyPlace(old.ID))
		rows = append(rows, old.DataKey)
	}
	next := newDataKey(v.newest().ID+1, master, storage.At(activeAt))
	next.Handover = v.newest().box.Seal(nil, next.key[:], keyPlace(next.ID))
	return append(rows, next.DataKey)
}

// Target returns how values sealed by the newest data key begin, and from when it seals.
func (v *Vault) Target() (prefix []byte, from time.Time) {
	return v.newest().prefix(), v.newest().ActiveAt.Time()
}

// WithoutHandovers returns the rows that still have a handover, without it.
// While one is stored, whoever has an old data key can get the new one.
func (v *Vault) WithoutHandovers() []storage.DataKey {
	var rows []storage.DataKey
	for _, key := range v.keys {
		if key.Handover != nil {
			key.Handover = nil
			rows = append(rows, key.DataKey)
		}
	}
	return rows
}
