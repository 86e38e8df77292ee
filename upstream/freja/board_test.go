package freja

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// counting is a source that counts its calls.
type counting struct {
	mu       sync.Mutex
	statuses map[string]status
	unlisted string
	allErr   error
	oneErr   error
	ones     map[string]int
	alls     int
	// allTakes is how long getResults is in answering.
	allTakes time.Duration
}

func (c *counting) oneResult(_ context.Context, authRef string) (result, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ones[authRef]++
	return result{Status: c.statuses[authRef], Details: "of " + authRef}, c.oneErr
}

func (c *counting) allStatuses(context.Context) (map[string]status, error) {
	time.Sleep(c.allTakes)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.alls++
	all := maps.Clone(c.statuses)
	delete(all, c.unlisted)
	return all, c.allErr
}

func (c *counting) cancel(context.Context, string) error { return nil }

func (c *counting) add(authRef string) order {
	c.statuses[authRef] = started
	return order{AuthRef: authRef, Started: time.Now()}
}

func (c *counting) singles() (sum int) {
	for _, n := range c.ones {
		sum += n
	}
	return sum
}

func withBoard(t *testing.T, n int, test func(t *testing.T, c *counting, b *board, orders []order)) {
	synctest.Test(t, func(t *testing.T) {
		c := &counting{statuses: map[string]status{}, ones: map[string]int{}}
		orders := make([]order, n)
		for i := range orders {
			orders[i] = c.add(fmt.Sprint(i))
		}
		test(t, c, newBoard(c, slog.New(slog.DiscardHandler)), orders)
	})
}

func TestSignaturesTakeTurns(t *testing.T) {
	withBoard(t, 200, func(t *testing.T, c *counting, b *board, orders []order) {
		b.noOverview = true
		pollFor(t, b, orders, 10*time.Second)
		if c.alls != 0 || len(c.ones) != len(orders) || c.singles() > 12*turnsPerSecond {
			t.Errorf("%d getResults, and %d calls about %d orders", c.alls, c.singles(), len(c.ones))
		}
	})
}

// pollFor polls each order five times a second.
func pollFor(t *testing.T, b *board, orders []order, d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(200 * time.Millisecond) {
		for _, o := range orders {
			if r, err := b.result(t.Context(), o); err != nil || !r.Status.pending() {
				t.Fatalf("got %+v, %v", r, err)
			}
		}
	}
}

func TestFewOrdersAreAskedOnceASecond(t *testing.T) {
	withBoard(t, 3, func(t *testing.T, c *counting, b *board, orders []order) {
		var tabs sync.WaitGroup
		for range 10 {
			tabs.Go(func() { pollFor(t, b, orders, 10*time.Second) })
		}
		tabs.Wait()
		if c.singles() != 30 || c.alls != 0 {
			t.Errorf("%d single calls and %d for all", c.singles(), c.alls)
		}
	})
}

func TestManyOrdersShareOneCall(t *testing.T) {
	withBoard(t, 1000, func(t *testing.T, c *counting, b *board, orders []order) {
		pollFor(t, b, orders, 9*time.Second)
		newer, decoy := c.add("newer"), order{AuthRef: "decoy", Started: orders[0].Started, Decoy: true}
		pollFor(t, b, []order{newer, decoy}, time.Second)
		if c.singles() != fewOrders || c.alls != 5 {
			t.Errorf("%d single calls and %d for all", c.singles(), c.alls)
		}

		c.statuses["100"], c.statuses["101"], c.statuses["102"], c.unlisted = approved, declined, expired, "102"
		assert.Must(b.result(t.Context(), orders[0]))
		synctest.Wait()
		for i, want := range map[int]result{100: {Status: approved, Details: "of 100"}, 101: {Status: declined}, 102: {Status: expired, Details: "of 102"}} {
			if got := assert.Must(b.result(t.Context(), orders[i])); got.Status != want.Status || got.Details != want.Details {
				t.Errorf("order %d: got %+v", i, got)
			}
		}

		// The overview is now out of date for an order at the end of its time.
		c.statuses["103"] = approved
		orders[103].Identifier.Kind, orders[103].Started = upstream.ByEmail, time.Now().Add(-approveWithin)
		for range 2 {
			if got := assert.Must(b.result(t.Context(), orders[103])); got.Status != approved {
				t.Errorf("a late approval was lost: %+v", got)
			}
			orders[103].Started = time.Now()
		}

		time.Sleep(overdue)
		pollFor(t, b, orders[:1], time.Second)
		if c.alls != 6 || len(b.orders) != 1 || b.pending != 1 {
			t.Errorf("after the rush: %d calls for all, %d orders kept, %d pending", c.alls, len(b.orders), b.pending)
		}
	})
}

func TestFinishedOrdersAreNoCrowd(t *testing.T) {
	withBoard(t, 100, func(t *testing.T, c *counting, b *board, orders []order) {
		for i, o := range orders {
			assert.Must(b.result(t.Context(), o))
			if i%2 == 0 {
				expect(t, b.withdraw(t.Context(), o), "")
				continue
			}
			c.statuses[o.AuthRef] = approved
			b.one.Forget(o.AuthRef)
			assert.Must(b.result(t.Context(), o))
		}
		if c.alls != 0 {
			t.Errorf("%d calls for all", c.alls)
		}
	})
}

func TestOrdersTakeTurnsWithoutGetResults(t *testing.T) {
	for fault, tries := range map[error]int{wire.ErrTooLarge: 1, &refusal{code: 1004}: 1, errors.New("reset"): 4} {
		withBoard(t, 500, func(t *testing.T, c *counting, b *board, orders []order) {
			c.allErr = fault
			if pollFor(t, b, orders, time.Second); c.singles() > 2*turnsPerSecond+fewOrders {
				t.Errorf("%v: %d single calls in the first second", fault, c.singles())
			}
			pollFor(t, b, orders, 19*time.Second)
			if c.alls != tries || c.singles() > 21*turnsPerSecond+fewOrders || len(c.ones) != len(orders) {
				t.Errorf("%v: %d calls for all, and %d single calls for %d orders", fault, c.alls, c.singles(), len(c.ones))
			}
			c.statuses["last"] = approved
			last := order{AuthRef: "last", Started: time.Now().Add(-overdue)}
			for range 2 * turnsPerSecond {
				if r := assert.Must(b.result(t.Context(), last)); r.Details == "" {
					t.Fatalf("%v: an approval came without its details", fault)
				}
				last.Started = orders[0].Started
			}
			c.allErr = nil
			pollFor(t, b, orders, 41*time.Second)
			before := c.singles()
			if pollFor(t, b, orders, 5*time.Second); c.singles() != before {
				t.Errorf("%v: getResults was not taken up again", fault)
			}
		})
	}
}

func TestAnApprovalInACrowdIsSeenAsSoonAsTheOverviewHasIt(t *testing.T) {
	withBoard(t, 100, func(t *testing.T, c *counting, b *board, orders []order) {
		scanned, pushed, unseen := orders[50], orders[51], orders[52]
		pushed.Identifier.Kind = upstream.ByEmail
		c.statuses[scanned.AuthRef], c.statuses[pushed.AuthRef] = delivered, delivered
		began := time.Now()
		pollFor(t, b, orders, time.Millisecond)
		c.statuses[scanned.AuthRef] = approved

		time.Sleep(time.Until(began.Add(1900 * time.Millisecond)))
		for _, o := range []order{pushed, unseen} {
			assert.Must(b.result(t.Context(), o))
		}
		assert.Same(t, "when the others are answered", time.Since(began), 1900*time.Millisecond)
		assert.Same(t, "the status", assert.Must(b.result(t.Context(), scanned)).Status, approved)
		assert.Same(t, "when it is known, and calls for all", []any{time.Since(began), c.alls}, []any{allEvery, 2})
	})
}

func TestOnlyWhoMayHaveNewsWaitsForASlowOverview(t *testing.T) {
	withBoard(t, 100, func(t *testing.T, c *counting, b *board, orders []order) {
		unscanned, scanned, pushed, sameDevice := orders[50], orders[51], orders[52], orders[53]
		pushed.Identifier.Kind, sameDevice.SameDevice, c.statuses[scanned.AuthRef] = upstream.ByEmail, true, delivered
		pollFor(t, b, orders, time.Millisecond)
		synctest.Wait()
		c.allTakes = 3 * time.Second
		time.Sleep(allEvery)
		var people sync.WaitGroup
		waits := func(who string, o order, want time.Duration) {
			people.Go(func() {
				began := time.Now()
				assert.Must(b.result(t.Context(), o))
				assert.Same(t, "the wait of "+who, time.Since(began), want)
			})
		}
		waits("an unscanned code", unscanned, 0)
		waits("a pushed order", pushed, c.allTakes)
		waits("an order on the same device", sameDevice, c.allTakes)
		// The slow overview is out of date when it comes, so this one stays for the next too.
		waits("a scanned code", scanned, 2*c.allTakes)
		time.Sleep(allEvery)
		waits("an unscanned code, once the last overview is old", unscanned, c.allTakes-allEvery)
		people.Wait()
	})
}

func TestTheLatestIsNeverFromBeforeTheQuestion(t *testing.T) {
	for _, waiting := range []int{1, 100} {
		withBoard(t, waiting, func(t *testing.T, c *counting, b *board, orders []order) {
			pollFor(t, b, orders, time.Millisecond)
			c.statuses["0"] = approved
			assert.Same(t, "the status", assert.Must(b.latest(t.Context(), orders[0])).Status, approved)
			assert.Same(t, "when, and the calls for it", []any{time.Since(orders[0].Started), c.ones["0"]}, []any{oneEvery, 2})
		})
	}
}

func TestAnOutageLastsBetweenTurns(t *testing.T) {
	withBoard(t, 100, func(t *testing.T, c *counting, b *board, orders []order) {
		pollFor(t, b, orders, 5*time.Second)
		c.allErr, c.oneErr = errors.New("down"), errors.New("down")
		time.Sleep(2 * allEvery)
		fails := func(o order) bool {
			_, err := b.result(t.Context(), o)
			return err != nil
		}
		assert.Same(t, "its turn fails", fails(orders[0]), true)
		time.Sleep(oneEvery)
		assert.Same(t, "the poll after it fails", fails(orders[0]), true)
		c.oneErr = nil
		time.Sleep(time.Millisecond)
		assert.Same(t, "another's turn fails, and then its poll", []bool{fails(orders[1]), fails(orders[0])}, []bool{false, false})
	})
}

func TestADecoysConflictShowsNoSoonerThanARealOne(t *testing.T) {
	for _, waiting := range []int{0, 100} {
		withBoard(t, waiting, func(t *testing.T, c *counting, b *board, orders []order) {
			m := &method{service: &service{}}
			ask := func(_ *board, ctx context.Context, o order) (result, error) { return b.result(ctx, o) }
			genuine, made := c.add("genuine"), c.add("made up")
			genuine.Identifier = upstream.Identifier{Kind: upstream.ByEmail, Value: "ett@example.se"}
			made.Identifier, made.Decoy = upstream.Identifier{Kind: upstream.ByEmail, Value: "nobody@example.se"}, true
			assert.Check(t, m.service.decoys.begin(made))
			pollFor(t, b, append(orders, genuine, made), time.Millisecond)

			c.statuses[genuine.AuthRef] = interrupted
			assert.Same(t, "a second order is refused", hasCode(m.service.decoys.begin(made), codeSecondOrder), true)
			var last status
			for range 12 {
				last = assert.Must(m.result(t.Context(), made, ask)).Status
				assert.Same(t, fmt.Sprint("the decoy after ", time.Since(made.Started)), last, assert.Must(m.result(t.Context(), genuine, ask)).Status)
				time.Sleep(200 * time.Millisecond)
			}
			assert.Same(t, "its end", last, interrupted)
		})
	}
}
