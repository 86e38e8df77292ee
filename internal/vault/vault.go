// Package vault encrypts ("seals") the sensitive values in the database, and derives each person's sub.
//
// It uses envelope encryption: the master key from the configuration wraps data keys, and data keys seal rows.
// Changing the master key adds a new data key, which running replicas can unwrap with the data key that they already
// hold.
//
// Every sub is derived from the subject secret. That secret is itself a sealed row, so changing a key never changes
// a sub.
package vault

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"portvakt/internal/seal"
	"portvakt/storage"
	"portvakt/upstream"
)

// ErrWrongMasterKey means that no configured master key opens the database.
var ErrWrongMasterKey = errors.New("wrong master key: master_key is not the one that sealed this database, " +
	"and nothing was changed; " +
	"set the right one, or, if you are changing it, put the previous one in old_master_key and run `op keys reseal`")

const (
	subjectSecret = "subject"
	// A sealed value starts with a prefix: one byte for the format, and four for the data key's id.
	format     = 2
	prefixSize = 5
)

type dataKey struct {
	storage.DataKey
	key seal.Key
	box seal.Box
	// legacyMaster is the master key that wraps this key, if it is still wrapped as in sealed format 1. Otherwise it
	// is nil.
	legacyMaster *seal.Key
}

func (k dataKey) prefix() []byte { return binary.BigEndian.AppendUint32([]byte{format}, uint32(k.ID)) }

// keyAAD returns the associated data that binds a wrapped data key to its id.
func keyAAD(id int64) string { return fmt.Sprintf("2/data_keys/%d", id) }

// rowAAD returns the associated data that binds a sealed value to its table and row.
func rowAAD(format byte, table storage.Table, id string) string {
	if format == legacyFormat {
		return string(table) + "/" + id
	}
	return "2/" + string(table) + "/" + id
}

// A Vault holds the unwrapped data keys, oldest first, and the subject secret. It is immutable.
type Vault struct {
	keys      []dataKey
	subject   seal.Key
	converted time.Time
}

func newDataKey(id int64, master seal.Key, activeAt storage.Millis) dataKey {
	key := seal.NewKey()
	wrapped := master.Box().Seal(nil, key[:], keyAAD(id))
	return dataKey{DataKey: storage.DataKey{ID: id, Wrapped: wrapped, ActiveAt: activeAt}, key: key, box: key.Box()}
}

// Create makes the vault of an empty database, and the change that stores it.
func Create(master seal.Key) (*Vault, storage.Change) {
	v := &Vault{keys: []dataKey{newDataKey(1, master, 0)}, subject: seal.NewKey()}
	return v, storage.Change{
		PutDataKeys: []storage.DataKey{v.keys[0].DataKey},
		AddSecrets:  []storage.Secret{{ID: subjectSecret, Sealed: v.Seal(storage.Secrets, subjectSecret, v.subject[:])}},
	}
}

// CheckMasterKey fails with ErrWrongMasterKey unless one of masters unwraps each of the data keys.
func CheckMasterKey(masters []seal.Key, rows []storage.DataKey) error {
	return (&Vault{}).unwrapAll(masters, rows, nil)
}

// Open unwraps the stored data keys and decrypts the subject secret. previous is the Vault that this process opened
// before, or nil. Its data keys let a running replica go on after the master key has been changed to one that the
// replica does not have.
func Open(masters []seal.Key, shared *storage.Shared, previous *Vault) (*Vault, error) {
	v := &Vault{}
	if err := v.unwrapAll(masters, shared.DataKeys, previous); err != nil {
		return nil, err
	}
	at := slices.IndexFunc(shared.Secrets, func(s storage.Secret) bool { return s.ID == subjectSecret })
	if at < 0 || len(v.keys) == 0 {
		return nil, errors.New("the database has lost its subject secret or its data keys; restore it from a backup")
	}
	secret, err := v.Unseal(storage.Secrets, subjectSecret, shared.Secrets[at].Sealed)
	if err != nil {
		return nil, err
	}
	copy(v.subject[:], secret)
	_, err = v.OpenSecret(shared.Secrets, convertedSecret, &v.converted)
	return v, err
}

// unwrapAll fills v.keys. For each data key it tries, in order: the key that previous already has, each master key,
// and the handover from the data key before it (see Rewrap).
func (v *Vault) unwrapAll(masters []seal.Key, rows []storage.DataKey, previous *Vault) error {
	for i, row := range rows {
		var key seal.Key
		var ok bool
		var legacyMaster *seal.Key
		if previous != nil && i < len(previous.keys) {
			key, ok = previous.keys[i].key, true
		}
		for _, master := range masters {
			if !ok {
				key, ok = unwrap(master, row.Wrapped, keyAAD(row.ID))
			}
			if !ok {
				key, ok = unwrap(master, row.Wrapped, legacyKeyAAD(row.ID))
				if ok {
					legacyMaster = &master
				}
			}
		}
		if !ok && previous != nil && i > 0 {
			key, ok = unwrap(v.keys[i-1].key, row.Handover, keyAAD(row.ID))
		}
		if !ok {
			return ErrWrongMasterKey
		}
		v.keys = append(v.keys, dataKey{row, key, key.Box(), legacyMaster})
		if v.IsLegacy() != (legacyMaster != nil) {
			return errors.New("the table data_keys has rows from two copies of the database; restore it whole from a backup")
		}
	}
	return nil
}

func unwrap(with seal.Key, wrapped []byte, aad string) (key seal.Key, ok bool) {
	raw, err := with.Box().Open(wrapped, aad)
	copy(key[:], raw)
	return key, err == nil
}

// current returns the data key to seal with: the newest one that every replica has had time to load.
func (v *Vault) current() dataKey {
	now := storage.At(time.Now())
	for _, key := range slices.Backward(v.keys) {
		if key.ActiveAt <= now {
			return key
		}
	}
	return v.keys[0]
}

// Seal seals plain so that it opens only as the given row.
func (v *Vault) Seal(table storage.Table, id string, plain []byte) []byte {
	key := v.current()
	return key.box.Seal(key.prefix(), plain, rowAAD(format, table, id))
}

// Unseal is the inverse of Seal.
func (v *Vault) Unseal(table storage.Table, id string, sealed []byte) ([]byte, error) {
	if len(sealed) > prefixSize && v.acceptsFormat(sealed[0]) {
		for _, key := range v.keys {
			if key.ID != int64(binary.BigEndian.Uint32(sealed[1:])) {
				continue
			}
			if plain, err := key.box.Open(sealed[prefixSize:], rowAAD(sealed[0], table, id)); err == nil {
				return plain, nil
			}
		}
	}
	return nil, fmt.Errorf("a sealed value in the table %s does not open: it was altered, or moved from another row", table)
}

func (v *Vault) acceptsFormat(version byte) bool {
	return version == format || (version == legacyFormat && v.IsLegacy())
}

// Subject returns a person's sub: the public one if sector is empty, and otherwise the pairwise one.
// The derivation must never change, because clients identify their users by it.
func (v *Vault) Subject(person upstream.PersonKey, sector string) string {
	return seal.Text(v.subject.MAC("sub", sector, string(person)))
}

// PersonHash returns a keyed hash of a person's identifier, by which rows can be found without storing the
// identifier.
func (v *Vault) PersonHash(person upstream.PersonKey) []byte {
	return v.subject.MAC("person", string(person))[:16]
}

// CounterID returns a keyed hash of parts, to identify a counter in the database without revealing what it counts.
func (v *Vault) CounterID(parts ...string) []byte {
	return v.subject.MAC(append([]string{"counter"}, parts...)...)
}

// CookieKey returns the key that cookies are signed with. It is derived from the subject secret, so it stays the
// same when the master key changes.
func (v *Vault) CookieKey() []byte { return v.subject.MAC("cookie") }
