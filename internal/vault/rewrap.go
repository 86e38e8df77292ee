package vault

import (
	"time"

	"portvakt/internal/seal"
	"portvakt/storage"
)

func (v *Vault) newest() dataKey { return v.keys[len(v.keys)-1] }

// WrappedBy reports whether the newest data key is wrapped with master.
func (v *Vault) WrappedBy(master seal.Key) bool {
	_, ok := unwrap(master, v.newest().Wrapped, keyAAD(v.newest().ID))
	return ok
}

// Rewrap returns the rows that change the master key: every data key wrapped with master, and a new data key that is
// used from activeAt on. The old data keys are kept, so that a row written late by a slow replica still opens.
//
// The new key also gets a handover: a copy wrapped with the previous data key. Running replicas, which do not have
// the new master key, unwrap that copy.
func (v *Vault) Rewrap(master seal.Key, activeAt time.Time) []storage.DataKey {
	var rows []storage.DataKey
	for _, old := range v.keys {
		old.Wrapped = master.Box().Seal(nil, old.key[:], keyAAD(old.ID))
		rows = append(rows, old.DataKey)
	}
	next := newDataKey(v.newest().ID+1, master, storage.At(activeAt))
	next.Handover = v.newest().box.Seal(nil, next.key[:], keyAAD(next.ID))
	return append(rows, next.DataKey)
}

// NewestDataKey returns the prefix of the values that the newest data key seals, and the time from which it is used.
func (v *Vault) NewestDataKey() (prefix []byte, from time.Time) {
	return v.newest().prefix(), v.newest().ActiveAt.Time()
}

// WithoutHandovers returns the data keys that still have a handover (see Rewrap), with it removed. A reseal stores
// these as its last step, because while a handover is stored, anyone with the old data key can get the new one.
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
