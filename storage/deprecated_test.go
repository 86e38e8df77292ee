package storage

import (
	"errors"
	"fmt"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestSaveLoginOverReplacesOnlyTheRowItWasGiven(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		savePending(t, s, 1)
		for _, person := range [][]byte{[]byte("someone"), nil} {
			stored := assert.Must(s.Login(t.Context(), "0"))
			next := *stored
			next.Person = person
			for name, change := range map[string]func(*Login){
				"person": func(l *Login) { l.Person = []byte("other") },
				"method": func(l *Login) { l.Method = "other" },
				"seal":   func(l *Login) { l.Sealed = []byte("other") },
			} {
				wrong := *stored
				change(&wrong)
				if err := s.SaveLoginOver(t.Context(), &wrong, &next, AuditRecord{ID: name}); !errors.Is(err, ErrStale) {
					t.Errorf("with another %s: %v", name, err)
				}
			}
			assert.Check(t, s.SaveLoginOver(t.Context(), stored, &next, AuditRecord{ID: fmt.Sprint(next.Revision)}))
		}
		assert.Same(t, "records", rows(t, s, "audit"), 2)
	})
}

func TestPolledLoginsAndCollectAtStillWork(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		l := pending("a")
		assert.Check(t, s.SavePolledLogin(t.Context(), l))
		assert.Same(t, "moved from 0", assert.Must(s.MoveCollect(t.Context(), "a", 0, now)), true)
		assert.Same(t, "moved from 0 again", assert.Must(s.MoveCollect(t.Context(), "a", 0, 1)), false)
		s.MoveCollectSoon(t.Context(), "a", now, later, func(err error) { t.Error(err) })
		l.CollectAt = later
		assert.Same(t, "the row, at the same revision", assert.Must(s.PolledLogin(t.Context(), "a")), l)
	})
}
