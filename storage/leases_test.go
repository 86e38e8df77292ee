package storage

import (
	"fmt"
	"sync/atomic"
	"testing"

	"portvakt/internal/testonly/assert"
)

// saveLeased stores a login under a lease.
func saveLeased(t *testing.T, s *Store, id, leaseID string) *Login {
	t.Helper()
	l := pending(id)
	l.LeaseID = leaseID
	assert.Check(t, s.SaveLogin(t.Context(), l))
	return l
}

func leased(t *testing.T, s *Store, leaseID string) map[string]int64 {
	return assert.Must(s.LeasedLogins(t.Context(), leaseID))
}

func TestALeaseListsItsLoginsWithTheirRevisions(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		first, second := saveLeased(t, s, "first", "a"), saveLeased(t, s, "second", "a")
		saveLeased(t, s, "other", "b")
		assert.Check(t, s.SaveLogin(t.Context(), second))
		assert.Same(t, "at first", leased(t, s, "a"), map[string]int64{"first": 1, "second": 2})

		first.LeaseID = ""
		assert.Check(t, s.SaveLogin(t.Context(), first))
		assert.Same(t, "once an order has ended", leased(t, s, "a"), map[string]int64{"second": 2})
		assert.Same(t, "under no lease", leased(t, s, ""), map[string]int64{})
	})
}

func TestOnlyAnExpiredOrMissingLeaseIsAdopted(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		for _, lease := range []string{"live", "extended", "expired", "missing", "adopter", ""} {
			saveLeased(t, s, "under "+lease, lease)
		}
		assert.Check(t, s.ExtendLease(t.Context(), "live", now+1))
		assert.Check(t, s.ExtendLease(t.Context(), "expired", now))
		assert.Check(t, s.ExtendLease(t.Context(), "extended", now-1))
		assert.Check(t, s.ExtendLease(t.Context(), "extended", later))
		assert.Same(t, "leases", rows(t, s, "leases"), 3)

		// The adopter's own lease is missing too, but its login is left as it is.
		assert.Same(t, "adopted", assert.Must(s.AdoptLogins(t.Context(), "adopter", now)), 2)
		assert.Same(t, "the adopter's logins", leased(t, s, "adopter"),
			map[string]int64{"under expired": 2, "under missing": 2, "under adopter": 1})
		assert.Same(t, "adopted again", assert.Must(s.AdoptLogins(t.Context(), "adopter", now)), 0)
		assert.Same(t, "adopted a millisecond later", assert.Must(s.AdoptLogins(t.Context(), "adopter", now+1)), 1)
		assert.Same(t, "under the extended lease", leased(t, s, "extended"), map[string]int64{"under extended": 1})
	})
}

func TestTwoAdoptersNeverTakeTheSameLogin(t *testing.T) {
	onEmpty(t, func(t *testing.T, database string) {
		const logins = 2*batchSize + 500
		replicas := []*Store{open(t, database), open(t, database)}
		assert.Check(t, replicas[0].Migrate(t.Context(), nil))
		var inserts []statement
		for i := range logins {
			l := pending(fmt.Sprint(i))
			l.LeaseID = "dead"
			inserts = append(inserts, insertLogin(l))
		}
		store(t, replicas[0], inserts)
		for i, s := range replicas {
			assert.Check(t, s.ExtendLease(t.Context(), fmt.Sprint(i), later))
		}

		var adopted [2]atomic.Int64
		for range 3 {
			runConcurrently(t, len(replicas), nil, func(i int) error {
				n, err := replicas[i].AdoptLogins(t.Context(), fmt.Sprint(i), now)
				if n > batchSize {
					t.Errorf("one call adopted %d logins", n)
				}
				adopted[i].Add(n)
				return err
			})
		}
		assert.Same(t, "adopted in all", adopted[0].Load()+adopted[1].Load(), logins)
		for i, s := range replicas {
			own := leased(t, s, fmt.Sprint(i))
			assert.Same(t, "logins under the adopter's lease", int64(len(own)), adopted[i].Load())
			for id, revision := range own {
				if revision != 2 {
					t.Fatalf("the login %s was adopted %d times", id, revision-1)
				}
			}
		}
	})
}

func TestASaveUnderALostLeaseIsStale(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		l := saveLeased(t, s, "a", "old")
		assert.Check(t, s.ExtendLease(t.Context(), "old", now))
		assert.Must(s.AdoptLogins(t.Context(), "new", now))
		// Extending the lease afterwards does not bring the login back.
		assert.Check(t, s.ExtendLease(t.Context(), "old", later))
		failsWith(t, "the old owner's save", s.SaveLogin(t.Context(), l, AuditRecord{ID: "a"}), ErrStale)
		assert.Same(t, "records", rows(t, s, "audit"), 0)

		adopted := assert.Must(s.Login(t.Context(), "a"))
		assert.Same(t, "the lease", adopted.LeaseID, "new")
		assert.Check(t, s.SaveLogin(t.Context(), adopted))
	})
}

func TestOrdersFromBeforeSchema3AreAdopted(t *testing.T) {
	onEmpty(t, func(t *testing.T, database string) {
		s := open(t, database)
		assert.Check(t, s.migrateTo(t.Context(), 2, nil))
		for _, stage := range []string{"waiting", "pending", "choosing", "away", "approved", "redeemed"} {
			assert.Must(s.db.exec(t.Context(), stmt(`
				INSERT INTO logins (id, client_id, stage, revision, expires_at, sealed) VALUES ($1, 'shop', $1, 1, $2, $3)`,
				stage, int64(later), []byte("x"))))
		}
		assert.Check(t, s.Migrate(t.Context(), nil))
		assert.Must(s.AdoptLogins(t.Context(), "new", now))
		assert.Same(t, "adopted", leased(t, s, "new"), map[string]int64{"waiting": 2, "pending": 2})
	})
}
