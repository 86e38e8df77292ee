package watch

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/login"
	"portvakt/storage"
	"portvakt/upstream"
)

// wantUsage compares the counts of orders with lines of the form "upstream started completed".
func (w *world) wantUsage(want ...string) {
	w.t.Helper()
	var got []string
	for _, count := range assert.Must(w.store.OrderCounts(context.Background())) {
		got = append(got, fmt.Sprint(count.Upstream, " ", count.Started, " ", count.Completed))
	}
	assert.Same(w.t, "the counts of orders", got, want)
}

func TestEachRenewalIsCountedAndTheRecordSaysWhyTheLastEnded(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		for b.ask(id).Phase == login.Waiting {
			pass(time.Second)
		}
		if cause := w.records()[0].Cause; w.orderCount() < 3 || !strings.HasSuffix(cause, "before that: as the test says") {
			t.Errorf("after %d orders, the cause is %q", w.orderCount(), cause)
		}
		w.wantUsage(fmt.Sprint("bankid ", w.orderCount(), " 0"))
	})
}

func TestAFailoverIsCountedAtBothVendors(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		w.outage(bankID, 25*time.Second)
		pass(15 * time.Second)
		b.ask(id)
		w.wantUsage("bankid 1 0", "signicat 1 0")
		w.approve(1)
		w.approve(2)
		pass(20 * time.Second)
		w.wantUsage("bankid 1 1", "signicat 1 1")
	}, bankIDFallsBackOn(signicat))
}

func TestAnOrderIsCountedOnceThoughItsCommitsGoUnanswered(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		w.locked(func() { a.answersToLose = 1 })
		if _, err := a.newLogin(newRequest()).Start(t.Context(), login.Choice{Method: frejaQR}); err == nil {
			t.Fatal("the answer was not lost")
		}
		a.begin(bankID)
		w.approve(2)
		w.locked(func() { a.answersToLose = 1 })
		pass(10 * time.Second)
		w.wantUsage("bankid 1 1", "freja 1 0")
	})
}

func TestAnOrderThatNoLoginStoredIsCounted(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		l := a.newLogin(newRequest())
		assert.Check(t, l.Commit(t.Context()))
		stale := b.load(l.ID())
		assert.Must(l.Start(t.Context(), login.Choice{Method: bankID}))
		if _, err := stale.Start(t.Context(), login.Choice{Method: bankID}); err == nil {
			t.Fatal("both tabs stored their order")
		}
		w.wantUsage("bankid 2 0")
	})
}

func TestAnApprovalIsCountedThoughItsLoginWasDeleted(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		row := a.load(a.begin(frejaQR)).Row
		w.locked(func() { w.orders[0].end(highRisk, upstream.Reason("")) })
		assert.Check(t, w.store.DeleteLogin(t.Context(), &storage.Login{ID: row.ID, Revision: row.Revision}))
		pass(20 * time.Second)
		w.wantUsage("freja 1 1")
	})
}
