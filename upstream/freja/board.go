package freja

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"portvakt/upstream/internal/wire"
)

const (
	// Up to fewOrders pending orders are each asked about once in oneEvery.
	// More than that share one getResults in allEvery.
	fewOrders = 8
	oneEvery  = time.Second
	allEvery  = 2 * time.Second
	// When getResults fails it rests, and the orders take turns at turnsPerSecond.
	shortRest      = 5 * time.Second
	longRest       = time.Minute
	turnsPerSecond = 50
	// An order that nobody has polled for idleAfter does not count as pending.
	idleAfter = 10 * time.Second
	maxOrders = 100_000
)

// A source is the calls that a board shares out.
type source interface {
	oneResult(ctx context.Context, authRef string) (result, error)
	allStatuses(ctx context.Context) (map[string]status, error)
	cancel(ctx context.Context, authRef string) error
}

// A board answers any number of polls with a bounded number of calls.
// It knows only the orders polled on this replica, and needs none of them.
type board struct {
	source  source
	log     *slog.Logger
	one     *wire.Memo[string, result]
	all     *wire.Memo[struct{}, overview]
	cancels *wire.Memo[string, struct{}]
	turns   *rate.Limiter
	last    atomic.Pointer[overview]
	// noOverview makes many orders take turns, and never share a getResults.
	noOverview bool

	mu        sync.Mutex // guards the fields below
	orders    map[string]*entry
	pending   int // entries that are counted
	swept     time.Time
	restUntil time.Time
	// answered is when Freja last told of any order.
	answered time.Time
}

// An entry is what the board remembers of an order.
type entry struct {
	status    status
	delivered bool
	counted   bool
	polled    time.Time
	asked     time.Time
	// heard is when the latest call began that was answered, or failed with failure.
	heard   time.Time
	failure error
}

func newBoard(source source, log *slog.Logger) *board {
	return &board{
		source: source, log: log, orders: map[string]*entry{},
		one:     wire.NewMemo[string, result](oneEvery, maxOrders),
		all:     wire.NewMemo[struct{}, overview](allEvery, 1),
		cancels: wire.NewMemo[string, struct{}](oneEvery, maxOrders),
		turns:   rate.NewLimiter(turnsPerSecond, turnsPerSecond),
	}
}

// result returns the order's status, and for an approved one its details too.
// With many orders pending, that can be some seconds old.
func (b *board) result(ctx context.Context, o order) (result, error) { return b.answer(ctx, o, false) }

// latest is result, from a call about this order alone that begins no earlier than now.
func (b *board) latest(ctx context.Context, o order) (result, error) {
	began := time.Now()
	r, err := b.answer(ctx, o, true)
	if r.asked.IsZero() || !r.asked.Before(began) {
		return r, err
	}
	time.Sleep(time.Until(r.asked.Add(oneEvery)))
	return b.answer(ctx, o, true)
}

func (b *board) answer(ctx context.Context, o order, alone bool) (result, error) {
	e, last, crowded, err := b.enter(o)
	if err != nil {
		return result{}, err
	}
	// An order is never given up on old news.
	if crowded && !alone && !o.outOfTime() {
		r := b.fromOverview(ctx, o)
		if r.Status == "" && last != approved && !b.takeTurn(e) {
			heard, failure := b.recall(e)
			return result{Status: last, asked: heard}, cmp.Or(ctx.Err(), failure)
		}
		if r.Status != "" {
			if r = b.note(e, r, nil); r.Status != approved {
				return r, nil
			}
		}
	}
	r, err := b.one.Do(ctx, o.AuthRef, func(ctx context.Context) (result, error) {
		asked := time.Now()
		r, err := b.source.oneResult(ctx, o.AuthRef)
		r.asked = asked
		return r, err
	})
	b.note(e, r, err)
	return r, err
}

// recall is for a poll that may make no call. A failure stands until Freja has answered anyone, or an outage would seem to end at each poll.
func (b *board) recall(e *entry) (heard time.Time, failure error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.answered.After(e.heard) {
		return e.heard, nil
	}
	return e.heard, e.failure
}

func (b *board) withdraw(ctx context.Context, o order) error {
	if e, _, _, err := b.enter(o); err == nil {
		b.mu.Lock()
		b.count(e, false)
		b.mu.Unlock()
	}
	_, err := b.cancels.Do(ctx, o.AuthRef, func(ctx context.Context) (struct{}, error) {
		defer b.one.Forget(o.AuthRef)
		return struct{}{}, b.source.cancel(ctx, o.AuthRef)
	})
	return err
}

// enter records a poll of the order.
func (b *board) enter(o order) (e *entry, last status, crowded bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sweep()
	if e = b.orders[o.AuthRef]; e == nil {
		if len(b.orders) >= maxOrders {
			return nil, "", false, wire.ErrBusy
		}
		e = &entry{status: started}
		b.orders[o.AuthRef] = e
	}
	e.polled = time.Now()
	b.count(e, e.status.pending())
	return e, e.status, b.pending > fewOrders, nil
}

// note records what a call gave, and returns the furthest status seen, since an overview can be older than what is known.
func (b *board) note(e *entry, r result, err error) result {
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.asked.After(e.heard) {
		e.heard, e.failure = r.asked, nil
		// A refusal is an answer too.
		if _, final := reasonFor(err); err != nil && !final {
			e.failure = err
		} else if r.asked.After(b.answered) {
			b.answered = r.asked
		}
	}
	if err == nil {
		if !r.Status.pending() || e.status == started {
			e.status = r.Status
		}
		e.delivered = e.delivered || r.Status == delivered
		b.count(e, e.counted && e.status.pending())
	}
	return result{Status: e.status, asked: e.heard}
}

// takeTurn reports whether the order may be asked about by itself, though many are pending.
// Spacing each order's turns keeps an eager browser from taking them all.
func (b *board) takeTurn(e *entry) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	round := max(allEvery, time.Duration(b.pending)*time.Second/turnsPerSecond)
	if time.Since(e.asked) < round || !b.turns.Allow() {
		return false
	}
	e.asked = time.Now()
	return true
}

func (b *board) wasDelivered(o order) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.orders[o.AuthRef]
	return e != nil && e.delivered
}

func (b *board) count(e *entry, pending bool) {
	switch {
	case pending && !e.counted:
		b.pending++
	case !pending && e.counted:
		b.pending--
	}
	e.counted = pending
}

func (b *board) sweep() {
	if time.Since(b.swept) < time.Second {
		return
	}
	b.swept = time.Now()
	for authRef, e := range b.orders {
		idle := b.swept.Sub(e.polled)
		if idle < idleAfter {
			continue
		}
		b.count(e, false)
		// Only a delivery cannot be learnt again from Freja.
		if !e.delivered || idle >= overdue {
			delete(b.orders, authRef)
		}
	}
}
