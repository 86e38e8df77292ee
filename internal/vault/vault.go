// Package vault seals what the database must not show, and derives sub.
//
// The master key wraps data keys, and data keys seal rows. A new master key
// therefore reaches running replicas as a new data key, which they can unwrap
// with the one they hold. The subject secret is one of the sealed rows, so no
// change of key changes a sub.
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
var ErrWrongMasterKey = errors.New("wrong master key: master_key is not the one that sealed this database, and nothing was changed; " +
	"set the right one, or, if you are changing it, put the previous one in old_master_key and run `op keys reseal`")

const (
	subjectSecret = "subject"
	// A sealed value starts with format and four bytes of data key id.
	format     = 2
	prefixSize = 5
)

type dataKey struct {
	storage.DataKey
	key seal.Key
	box seal.Box
	// formerMaster is set if the key is wrapped as in sealed format 1.
	formerMaster *seal.Key
}

func (k dataKey) prefix() []byte { return binary.BigEndian.AppendUint32([]byte{format}, uint32(k.ID)) }

func keyPlace(id int64) string { return fmt.Sprintf("2/data_keys/%d", id) }

func rowPlace(format byte, table storage.Table, id string) string {
	if format == formerFormat {
		return string(table) + "/" + id
	}
	return "2/" + string(table) + "/" + id
}

// A Vault holds the open data keys, oldest first, and the subject secret. It never changes.
type Vault struct {
	keys      []dataKey
	subject   seal.Key
	converted time.Time
}

func newDataKey(id int64, master seal.Key, activeAt storage.Millis) dataKey {
	key := seal.NewKey()
	return dataKey{storage.DataKey{ID: id, Wrapped: master.Box().Seal(nil, key[:], keyPlace(id)), ActiveAt: activeAt}, key, key.Box(), nil}
}

// Create makes the vault of an empty database, and the change that stores it.
func Create(master seal.Key) (*Vault, storage.Change) {
	v := &Vault{keys: []dataKey{newDataKey(1, master, 0)}, subject: seal.NewKey()}
	return v, storage.Change{
		PutDataKeys: []storage.DataKey{v.keys[0].DataKey},
		AddSecrets:  []storage.Secret{{ID: subjectSecret, Sealed: v.Seal(storage.Secrets, subjectSecret, v.subject[:])}},
	}
}

// CheckMasterKey fails with ErrWrongMasterKey unless masters open every row.
func CheckMasterKey(masters []seal.Key, rows []storage.DataKey) error {
	return (&Vault{}).unwrapAll(masters, rows, nil)
}

// Open opens a stored vault. previous, if not nil, is an earlier state of it, which stands in for a master key that has changed.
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

func (v *Vault) unwrapAll(masters []seal.Key, rows []storage.DataKey, previous *Vault) error {
	for i, row := range rows {
		var key seal.Key
		var ok bool
		var formerMaster *seal.Key
		if previous != nil && i < len(previous.keys) {
			key, ok = previous.keys[i].key, true
		}
		for _, master := range masters {
			if !ok {
				key, ok = unwrap(master, row.Wrapped, keyPlace(row.ID))
			}
			if !ok {
				if key, ok = unwrap(master, row.Wrapped, formerKeyPlace(row.ID)); ok {
					formerMaster = &master
				}
			}
		}
		if !ok && previous != nil && i > 0 {
			key, ok = unwrap(v.keys[i-1].key, row.Handover, keyPlace(row.ID))
		}
		if !ok {
			return ErrWrongMasterKey
		}
		v.keys = append(v.keys, dataKey{row, key, key.Box(), formerMaster})
		if v.IsFormer() != (formerMaster != nil) {
			return errors.New("the table data_keys has rows from two copies of the database; restore it whole from a backup")
		}
	}
	return nil
}

func unwrap(with seal.Key, wrapped []byte, place string) (key seal.Key, ok bool) {
	raw, err := with.Box().Open(wrapped, place)
	copy(key[:], raw)
	return key, err == nil
}

// current is the newest key that every replica has had time to load.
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
	return key.box.Seal(key.prefix(), plain, rowPlace(format, table, id))
}

// Unseal is the inverse of Seal.
func (v *Vault) Unseal(table storage.Table, id string, sealed []byte) ([]byte, error) {
	if len(sealed) > prefixSize && (sealed[0] == format || sealed[0] == formerFormat && v.IsFormer()) {
		for _, key := range v.keys {
			if key.ID != int64(binary.BigEndian.Uint32(sealed[1:])) {
				continue
			}
			if plain, err := key.box.Open(sealed[prefixSize:], rowPlace(sealed[0], table, id)); err == nil {
				return plain, nil
			}
		}
	}
	return nil, fmt.Errorf("a sealed value in the table %s does not open: it was altered, or moved from another row", table)
}

// Subject returns a person's sub: the public one, or with a sector the pairwise one. Its result can never change.
func (v *Vault) Subject(person upstream.PersonKey, sector string) string {
	return seal.Text(v.subject.MAC("sub", sector, string(person)))
}

// PersonHash is how rows are found by person without naming anyone.
func (v *Vault) PersonHash(person upstream.PersonKey) []byte {
	return v.subject.MAC("person", string(person))[:16]
}

// CounterID names a counter without showing what it counts.
func (v *Vault) CounterID(parts ...string) []byte {
	return v.subject.MAC(append([]string{"counter"}, parts...)...)
}

// CookieKey returns the key that cookies are signed with. Like sub, it outlasts a change of master key.
func (v *Vault) CookieKey() []byte { return v.subject.MAC("cookie") }
