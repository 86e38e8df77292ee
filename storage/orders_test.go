package storage

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestOrdersAreCountedOnceAndForGood(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx := t.Context()
		newYear := At(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC))
		order := func(id string, at Millis, completed bool) Order {
			return Order{ID: []byte(id), StartedAt: at, ClientID: "shop", Upstream: "bankid", Kind: "login", Completed: completed}
		}
		// An order stays in the month of its start, and nothing takes its completion back.
		l := pending("a")
		assert.Check(t, s.SaveLogin(ctx, l, order("a", newYear-1, false)))
		assert.Check(t, s.SaveLogin(ctx, l, order("a", newYear, true)))
		runConcurrently(t, 6, nil, func(i int) error { return s.AddOrder(ctx, order("a", newYear, i%2 == 0)) })
		failsWith(t, "a login that is there already", s.SaveLogin(ctx, pending("a"), order("unstored", newYear, false)), ErrStale)

		const many = 2*batchSize + 500
		var inserts []statement
		for i := range many {
			inserts = append(inserts, insert(order(fmt.Sprint(i), newYear+Millis(i), i%5 == 0)))
		}
		store(t, s, inserts)
		want := []OrderCount{{"2026-12", "shop", "bankid", "login", 1, 1}, {"2027-01", "shop", "bankid", "login", many, many / 5}}
		assert.Same(t, "the counts", assert.Must(s.OrderCounts(ctx)), want)

		// Several replicas add them up, while others read.
		sweepAt := newYear + orderKeptMillis + many - 101
		runConcurrently(t, 8, nil, func(i int) error {
			if i%2 == 0 {
				_, err := s.Sweep(ctx, sweepAt, sweepAt)
				return err
			}
			for range 5 {
				assert.Same(t, "the counts during a sweep", assert.Must(s.OrderCounts(ctx)), want)
			}
			return nil
		})
		assert.Same(t, "the rows that are left", []int{rows(t, s, "orders"), rows(t, s, "order_totals")}, []int{100, 2})
		assert.Same(t, "the counts after a sweep", assert.Must(s.OrderCounts(ctx)), want)
	})
}

func TestAnOrderWaitsForNoSharedRow(t *testing.T) {
	t.Parallel()
	ctx, database := t.Context(), testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(ctx, nil))
	order := Order{ID: []byte("a"), StartedAt: now, ClientID: "shop", Upstream: "bankid", Kind: "login"}
	other := beginOn(t, database)
	assert.Must(other.Exec(ctx, `LOCK TABLE order_totals`))
	assert.Must(other.Exec(ctx, insert(order).sql, insert(order).args...))

	order.ID = []byte("b")
	assert.Check(t, s.SaveLogin(ctx, pending("b"), order))
}

func TestTheGrantsThatAreAskedForSufficeToCountAndToFollow(t *testing.T) {
	t.Parallel()
	ctx, database := t.Context(), testenv.Database(t)
	assert.Check(t, open(t, database).Migrate(ctx, nil))
	name, asRole := newRole(t, database)
	s := open(t, asRole)
	found := assert.Must(s.Shortfalls(ctx))
	if len(found) != 2 || !strings.Contains(found[0].Detail, "GRANT SELECT, INSERT, UPDATE ON order_totals TO "+name) {
		t.Fatalf("want the grants for serving and those for the commands, got %+v", found)
	}
	_, forServing, _ := strings.Cut(found[0].Detail, "run: ")
	execAsAdmin(t, database, forServing)
	for _, id := range []string{"a", "b"} {
		order := Order{ID: []byte(id), StartedAt: now, Completed: true}
		assert.Check(t, s.SaveLogin(ctx, pending(id), order, Redemption{id, now}, AuditRecord{ID: id, At: later}))
		assert.Must(s.Sweep(ctx, now+orderKeptMillis, now))
	}
	assert.Same(t, "the counts", assert.Must(s.OrderCounts(ctx)), []OrderCount{{Month: "2027-01", Started: 2, Completed: 2}})

	_, err := s.AuditRecordsAfter(ctx, AuditFilter{}, 0, now)
	mentions(t, err, "`op check` names the grant")
	followAdvice(t, s, database, false, "ON positions TO "+name)
	ids, _ := readOn(t, s, AuditFilter{}, 0, now)
	assert.Same(t, "the records", ids, []string{"a", "b"})
}
