package audit

import (
	"errors"
	"path/filepath"
	"testing"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestANumberFindsTheAttemptsThatNamedItsPersonInAnyWay(t *testing.T) {
	ctx, now := t.Context(), time.Now()
	store := assert.Must(storage.Open(ctx, filepath.Join(t.TempDir(), "op.db")))
	defer store.Close()
	assert.Check(t, store.Migrate(ctx, nil))
	v, _ := vault.Create(seal.NewKey())
	her := v.PersonHash(upstream.NumberKey(nin.Number{Country: "SE", Value: "199001012385"}))
	orgID := func(value string) []byte {
		return IdentifierHash(v, upstream.Identifier{Kind: upstream.ByOrgID, Value: value})
	}

	lease := assert.Must(store.TakeImportLease(ctx, 1, 2))
	imported := storage.ImportedSubject{ID: "a", Person: her, SubHash: v.SubHash("from a broker"), Sealed: []byte{0}}
	assert.Check(t, lease.Add(ctx, 3, []storage.ImportedSubject{imported}))
	for _, record := range []storage.AuditRecord{
		{ID: "1 success", Outcome: Success, Person: her, Sub: "pairwise", SentTo: orgID("E1")},
		{ID: "2 number", Required: her},
		{ID: "3 number as sub", Required: v.SubHash("199001012385")},
		{ID: "4 sub", Required: v.SubHash("pairwise")},
		{ID: "5 imported sub", Required: v.SubHash("from a broker")},
		{ID: "6 push", SentTo: orgID("e1")},
		{ID: "another's sub", Required: v.SubHash("other")},
		{ID: "another's push", SentTo: orgID("E2")},
	} {
		assert.Check(t, store.AddAuditRecord(ctx, record))
	}
	person := assert.Must(FindPerson(ctx, store, v, "900101-2385", now))
	var found []string
	assert.Check(t, store.EachAuditRecord(ctx, storage.AuditFilter{People: person.Hashes, Intended: person.Intended}, func(r storage.AuditRecord) error {
		found = append(found, r.ID)
		return nil
	}))
	assert.Same(t, "her records", found, []string{"1 success", "2 number", "3 number as sub", "4 sub", "5 imported sub", "6 push"})
}

func TestARecordCannotBeHiddenFromItsIntendedPerson(t *testing.T) {
	v, _ := vault.Create(seal.NewKey())
	record := storage.AuditRecord{ID: "a", Required: []byte{1}, SentTo: []byte{2}}
	assert.Check(t, Seal(v, &record, Proof{}))
	assert.Must(Open(v, record))
	notRequired, notSent := record, record
	notRequired.Required = nil
	notSent.SentTo = nil
	for _, changed := range []storage.AuditRecord{notRequired, notSent} {
		if _, err := Open(v, changed); !errors.Is(err, ErrTampered) {
			t.Errorf("%+v opens with %v", changed, err)
		}
	}
}
