package storage

import (
	"testing"

	"portvakt/internal/testonly/assert"
)

func importedRow(client, person, sub string, number int64) ImportedSubject {
	return ImportedSubject{client + " " + person, client, number, []byte(person), []byte(sub), []byte("old")}
}

func TestALoginSeesOnlyFinishedImportsOfItsClient(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx := t.Context()
		lease := assert.Must(s.TakeImportLease(ctx, now, later))
		assert.Check(t, lease.Add(ctx, later, []ImportedSubject{
			importedRow("shop", "ada", "1", 1), importedRow("shop", "bo", "2", 2), importedRow("bank", "cy", "3", 1),
		}))
		find := func(person, sub string, lastImport int64) string {
			row, err := s.ImportedSubjectForLogin(ctx, "shop "+person, "shop", []byte(sub), lastImport)
			if err != nil {
				failsWith(t, person, err, ErrNotFound)
			}
			return row.ID
		}
		assert.Same(t, "finished", find("ada", "own", 1), "shop ada")
		assert.Same(t, "unfinished", find("bo", "own", 1), "")
		assert.Same(t, "the person's row comes first", find("bo", "1", 2), "shop bo")
		assert.Same(t, "someone else has the sub", find("di", "1", 1), "shop ada")
		assert.Same(t, "at another client", find("di", "3", 1), "")

		assert.Same(t, "deleted", assert.Must(lease.DeleteAfter(ctx, later, "shop", 1, 10)), true)
		assert.Same(t, "deleted again", assert.Must(lease.DeleteAfter(ctx, later, "shop", 1, 10)), false)
		assert.Same(t, "left", assert.Must(s.CountImportedSubjects(ctx, "shop", 2)), 1)
	})
}

func TestAnImportThatHasLostItsLeaseWritesNothing(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx := t.Context()
		first := assert.Must(s.TakeImportLease(ctx, now, later))
		_, err := s.TakeImportLease(ctx, now+1, later+1)
		failsWith(t, "while it is held", err, ErrStale)

		second := assert.Must(s.TakeImportLease(ctx, later, later+60_000))
		failsWith(t, "adding", first.Add(ctx, later+1, []ImportedSubject{importedRow("shop", "ada", "1", 1)}), ErrStale)
		assert.Same(t, "rows", assert.Must(s.CountImportedSubjects(ctx, "shop", 1)), 0)
		assert.Check(t, first.Release(ctx))
		assert.Check(t, second.Extend(ctx, later+70_000))
		assert.Check(t, second.Release(ctx))
		assert.Must(s.TakeImportLease(ctx, now, later))
	})
}

func TestGivenSubsComeInPages(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		for _, r := range []AuditRecord{
			{ID: "1", ClientID: "shop", Outcome: "success", Person: []byte("ada"), Sub: "a1"},
			{ID: "2", ClientID: "shop", Outcome: "success", Person: []byte("ada"), Sub: "a1"},
			{ID: "3", ClientID: "shop", Outcome: "success", Person: []byte("ada"), Sub: "a2"},
			{ID: "4", ClientID: "shop", Outcome: "success", Person: []byte("bo"), Sub: "a0"},
			{ID: "5", ClientID: "shop", Outcome: "cancelled", Person: []byte("cy"), Sub: "c"},
			{ID: "6", ClientID: "shop", Outcome: "success", Person: []byte("di"), Sub: "d", Detail: "reuses 1, imported"},
			{ID: "7", ClientID: "bank", Outcome: "success", Person: []byte("ed"), Sub: "e"},
		} {
			assert.Check(t, s.AddAuditRecord(t.Context(), r))
		}
		all := func(client string) (subs []string) {
			for after := (GivenSub{}); ; {
				page := assert.Must(s.GivenSubs(t.Context(), client, []string{"success"}, "imported", after, 1))
				if len(page) == 0 {
					return subs
				}
				after = page[0]
				subs = append(subs, after.Sub)
			}
		}
		assert.Same(t, "at one client", all("shop"), []string{"a1", "a2", "a0"})
		assert.Same(t, "at every client", all(""), []string{"a1", "a2", "a0", "e"})
	})
}
