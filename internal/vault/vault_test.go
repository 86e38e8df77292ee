package vault

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

var person = upstream.NumberKey(nin.Number{Country: "SE", Value: "199001012385"})

func create(master seal.Key) (*Vault, *storage.Shared) {
	v, change := Create(master)
	return v, &storage.Shared{DataKeys: change.PutDataKeys, Secrets: change.AddSecrets}
}

// The rows and the results were computed outside Go. If this fails, existing databases lose their subjects.
func TestStoredRowsAndSubjectsNeverChange(t *testing.T) {
	const (
		wrapped = "00000000000000000000000068d1adbbf29b02e1e80e866dcd7242a7b4e6a0f07ad5a2521f1c89c146e0136f8164ae9b6f67700af0e87baa9568ae70"
		sealed  = "0100000001000000000000000000000000e6c26727233a3d8ab51ae6097c8426a7415b97382526babf9d2d7998ad6b61ed68889cc9da90b11414ad8284e18fc843"
	)
	v := assert.Must(Open([]seal.Key{seal.Key(bytes.Repeat([]byte{7}, 32))}, &storage.Shared{
		DataKeys: []storage.DataKey{{ID: 1, Wrapped: assert.Must(hex.DecodeString(wrapped))}},
		Secrets:  []storage.Secret{{ID: "subject", Sealed: assert.Must(hex.DecodeString(sealed))}},
	}, nil))
	for _, c := range [][2]string{
		{v.Subject(person, ""), "7uXsaKX16Dw3pNFdDnBjixroWEIhYPemlXBFO6GcVPA"},
		{v.Subject(person, "shop.example.se"), "KlvhcLDhpOFN3BX_01RhsR76LK-v8mUuDtQGu3DIaCI"},
		{v.Subject(upstream.ServiceKey("freja", "RP1"), ""), "I5q6_uGs-tl2lGUoztOxjcflDRM8XPxw2OMlERSNJ0Y"},
		{hex.EncodeToString(v.PersonHash(person)), "0b62a9e682c1e9888ea3641a787f48ba"},
		{hex.EncodeToString(v.CounterID("jti", "shop")), "f24e5c66e64d0383fd73b09a0b97f495eabc597f60181de42480ef92375ad281"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestEachDatabaseHasItsOwnSubjects(t *testing.T) {
	master := seal.NewKey()
	a, _ := create(master)
	b, _ := create(master)
	if a.Subject(person, "") == b.Subject(person, "") {
		t.Error("sub follows from the master key")
	}
}

func TestAValueOpensOnlyWholeAndInItsRow(t *testing.T) {
	v, _ := create(seal.NewKey())
	row := LoginRow(&storage.Login{ID: "a", ClientID: "shop"})
	sealed := assert.Must(v.SealRow(row, person))
	var got upstream.PersonKey
	if err := v.OpenRow(row, sealed, &got); err != nil || got != person || bytes.Contains(sealed, []byte(person)) {
		t.Fatalf("got %q, %v from %q", got, err, sealed)
	}
	refused := func(what string, table storage.Table, id string, sealed []byte) {
		if _, err := v.Unseal(table, id, sealed); err == nil {
			t.Errorf("it opens %s", what)
		}
	}
	for _, other := range []storage.Login{{ID: "a", ClientID: "bank"}, {ID: "a", ClientID: "shop", Method: "m"}, {ID: "a", ClientID: "shop", Person: []byte{1}}} {
		if v.OpenRow(LoginRow(&other), sealed, &got) == nil {
			t.Errorf("it opens as %+v", other)
		}
	}
	refused("in another row", storage.Logins, "b", sealed)
	refused("in another table", storage.Audit, "a", sealed)
	for i := range sealed {
		altered := slices.Clone(sealed)
		altered[i] ^= 1
		refused("altered", storage.Logins, "a", altered)
		refused("cut short", storage.Logins, "a", sealed[:i])
	}
}

func TestOnlyTheMasterKeyOpensTheVault(t *testing.T) {
	master, wrong := seal.NewKey(), seal.NewKey()
	_, shared := create(master)
	_, err := Open([]seal.Key{wrong}, shared, nil)
	if !errors.Is(err, ErrWrongMasterKey) || !errors.Is(CheckMasterKey([]seal.Key{wrong}, shared.DataKeys), ErrWrongMasterKey) {
		t.Errorf("a wrong key: %v", err)
	}
	if err := CheckMasterKey([]seal.Key{wrong, master}, shared.DataKeys); err != nil {
		t.Errorf("as the old key: %v", err)
	}
	for _, damaged := range []*storage.Shared{{DataKeys: shared.DataKeys}, {Secrets: shared.Secrets}} {
		if _, err := Open([]seal.Key{master}, damaged, nil); err == nil || !strings.Contains(err.Error(), "backup") {
			t.Errorf("with a row lost: %v", err)
		}
	}
}

func TestARunningReplicaIsHandedTheNewKey(t *testing.T) {
	old, next := []seal.Key{seal.NewKey()}, []seal.Key{seal.NewKey()}
	running, shared := create(old[0])

	shared.DataKeys = running.Rewrap(next[0], time.Now().Add(time.Hour))
	early := assert.Must(Open(next, shared, nil)).Seal(storage.Logins, "a", nil)
	if _, err := running.Unseal(storage.Logins, "a", early); err != nil {
		t.Errorf("the new key sealed before its time: %v", err)
	}

	shared.DataKeys = running.Rewrap(next[0], time.Now().Add(-time.Second))
	started, handed := assert.Must(Open(next, shared, nil)), assert.Must(Open(old, shared, running))
	prefix, _ := started.NewestDataKey()
	late := handed.Seal(storage.Logins, "a", nil)
	if !bytes.HasPrefix(late, prefix) || !started.WrappedBy(next[0]) || started.WrappedBy(old[0]) {
		t.Error("the new key is not in use")
	}
	for _, sealed := range [][]byte{early, late} {
		if _, err := started.Unseal(storage.Logins, "a", sealed); err != nil {
			t.Error(err)
		}
	}
	if started.Subject(person, "") != running.Subject(person, "") {
		t.Error("sub changed")
	}
	if _, err := Open(old, shared, nil); !errors.Is(err, ErrWrongMasterKey) {
		t.Errorf("a start with the old master key: %v", err)
	}

	shared.DataKeys = append(shared.DataKeys[:1], started.WithoutHandovers()...)
	if _, err := Open(old, shared, handed); err != nil {
		t.Errorf("a replica that took the handover: %v", err)
	}
	if _, err := Open(old, shared, running); !errors.Is(err, ErrWrongMasterKey) {
		t.Errorf("a replica that missed it: %v", err)
	}
}
