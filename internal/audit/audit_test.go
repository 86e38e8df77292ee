package audit

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestARecordIsShownUntilItsPersonIsErased(t *testing.T) {
	ctx := t.Context()
	store, err := storage.Open(ctx, filepath.Join(t.TempDir(), "op.db"))
	assert.Check(t, err)
	defer store.Close()
	assert.Check(t, store.Migrate(ctx, nil))
	v, _ := vault.Create(seal.NewKey())

	kept := upstream.Person{Number: nin.Number{Country: "SE", Value: "199001012385"}, Name: "Person Ett"}
	identity := &upstream.Identity{UserID: "RP1", Person: kept, Evidence: upstream.Evidence{JWS: "a.b.c"}}
	identity.Person.Email, identity.Person.Picture = "ett@example.se", "data:,"
	login, change := Change(LoginKind, Success, "shop", ""), Change(ClientKind, "added", "shop", "")
	login.Person = v.PersonHash(upstream.NumberKey(kept.Number))
	assert.Check(t, Seal(v, &login, ProofOf(identity)))
	assert.Check(t, Seal(v, &change, Proof{}))
	assert.Check(t, store.Apply(ctx, 0, storage.Change{Audit: []storage.AuditRecord{login, change}}))

	got, err := Show(ctx, store, v, login.ID)
	want := Record{
		Time: login.At.Time(), Txn: login.ID, Kind: "login", Outcome: "success", Client: "shop", Redeemed: new(false),
		Proof: Proof{Person: &kept, UserID: "RP1", Evidence: identity.Evidence},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}

	if count, err := Erase(ctx, store, v, storage.Erasure{People: [][]byte{login.Person}}); count.Records != 1 || err != nil {
		t.Errorf("erased %+v, %v", count, err)
	}
	if _, err := Show(ctx, store, v, login.ID); err == nil || !strings.Contains(err.Error(), "op audit list") {
		t.Errorf("after the erasure: %v", err)
	}
	var left []string
	assert.Check(t, store.EachAuditRecord(ctx, storage.AuditFilter{}, func(r storage.AuditRecord) error {
		left = append(left, r.Kind)
		return nil
	}))
	if _, err := Show(ctx, store, v, change.ID); err != nil || !reflect.DeepEqual(left, []string{ClientKind, AccessKind, ErasureKind}) {
		t.Errorf("left %v, %v", left, err)
	}
}
