package storage

import (
	"fmt"
	"testing"

	"portvakt/internal/testonly/assert"
)

func pending(id string) *Login {
	return &Login{ID: id, ClientID: "shop", Stage: "waiting", ExpiresAt: later, Sealed: []byte("\x00\xff" + id)}
}

func stageOf(t *testing.T, s *Store, id string) string {
	return assert.Must(s.Login(t.Context(), id)).Stage
}

func TestALoginReadsAsItWasSaved(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		l := pending("a")
		assert.Check(t, s.SaveLogin(t.Context(), l))
		assert.Same(t, "new", assert.Must(s.Login(t.Context(), "a")), l)

		l.Stage, l.Person, l.Method, l.Sealed, l.ExpiresAt, l.DueAt = "issued", []byte("person"), "bankid", []byte("more"), later+5, now
		assert.Check(t, s.SaveLogin(t.Context(), l))
		assert.Same(t, "changed", assert.Must(s.Login(t.Context(), "a")), l)
		assert.Same(t, "revision", l.Revision, 2)

		_, err := s.Login(t.Context(), "A")
		failsWith(t, "unknown", err, ErrNotFound)
	})
}

func TestOneOfRivalStepsIsSavedWithItsRecord(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		for version := range 2 {
			assert.Same(t, "winners", runConcurrently(t, 20, ErrStale, func(i int) error {
				l, id := pending("a"), fmt.Sprint(version, "-", i)
				l.Revision, l.Sealed = int64(version), []byte(id)
				return s.SaveLogin(t.Context(), l, AuditRecord{ID: id}, Ticket{ID: id, Sealed: l.Sealed})
			}), 1)
			assert.Same(t, "records and tickets", []int{rows(t, s, "audit"), rows(t, s, "tickets")}, []int{version + 1, version + 1})
			_, err := s.AuditRecord(t.Context(), string(assert.Must(s.Login(t.Context(), "a")).Sealed))
			assert.Check(t, err)
		}
	})
}

func TestAStepIsUndoneIfItsRecordFails(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		l := pending("a")
		assert.Check(t, s.SaveLogin(t.Context(), l, AuditRecord{ID: "taken"}))
		l.Stage = "issued"
		if err := s.SaveLogin(t.Context(), l, Ticket{ID: "t", Sealed: []byte("x")}, AuditRecord{ID: "taken"}); err == nil {
			t.Fatal("a repeated record was accepted")
		}
		assert.Same(t, "stage", stageOf(t, s, "a"), "waiting")
		assert.Same(t, "tickets", rows(t, s, "tickets"), 0)
		assert.Check(t, s.SaveLogin(t.Context(), l, AuditRecord{ID: "free"}))
	})
}

func TestDueLoginsAreFoundAndDeletedOnlyUnchanged(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		for id, due := range map[string]Millis{"never": 0, "due": now, "soon": now + 1} {
			l := pending(id)
			l.DueAt = due
			assert.Check(t, s.SaveLogin(t.Context(), l))
		}
		due := assert.Must(s.DueLogins(t.Context(), now))
		if len(due) != 1 || due[0].ID != "due" {
			t.Fatalf("got %+v", due)
		}
		overtaken := due[0]
		assert.Check(t, s.SaveLogin(t.Context(), &due[0]))
		assert.Check(t, s.DeleteLogin(t.Context(), &overtaken))
		assert.Same(t, "after the overtaken copy", rows(t, s, "logins"), 3)
		assert.Check(t, s.DeleteLogin(t.Context(), &due[0]))
		assert.Same(t, "after the current one", rows(t, s, "logins"), 2)
	})
}

func TestRevokeTakesWhatEveryFilterPicks(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		for id, l := range map[string]Login{
			"unapproved": {ClientID: "shop"}, "bank": {ClientID: "bank", Method: "bankid", Person: []byte{1}},
			"one": {ClientID: "shop", Method: "bankid", Person: []byte{1}}, "two": {ClientID: "shop", Method: "freja", Person: []byte{2}},
			"unknown method": {ClientID: "shop", Person: []byte{2}}, "three": {ClientID: "shop", Method: "telia", Person: []byte{3}},
		} {
			l.ID, l.Sealed = id, []byte("x")
			assert.Check(t, s.SaveLogin(t.Context(), &l, Ticket{ID: id, ClientID: l.ClientID, Method: l.Method, Person: l.Person, Sealed: l.Sealed}))
		}
		left := 6
		for i, c := range []struct {
			Revocation
			want int
		}{{Revocation{ClientID: "shop", People: [][]byte{{1}}}, 1}, {Revocation{Method: "freja"}, 2}, {Revocation{ClientID: "bank"}, 1}, {Revocation{}, 1}} {
			assert.Check(t, s.Revoke(t.Context(), c.Revocation, func(logins, sessions int64) (AuditRecord, error) {
				assert.Same(t, "counts", []int64{logins, sessions}, []int64{int64(c.want), int64(c.want)})
				return AuditRecord{ID: fmt.Sprint(i)}, nil
			}))
			left -= c.want
			assert.Same(t, "rows", []int{rows(t, s, "logins"), rows(t, s, "tickets"), rows(t, s, "audit")}, []int{left, left, i + 1})
		}
	})
}
