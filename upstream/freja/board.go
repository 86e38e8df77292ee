package freja

import (
	"context"
	"errors"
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
}

// An entry is what the board remembers of an order.
type entry struct {
	status    status
	delivered bool
	counted   bool
	polled    time.Time
	asked     time.Time
}

// An overview is one answer to getResults.
type overview struct {
	asked    time.Time
	statuses map[string]status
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

// latest is result, from a call about this order alone.
func (b *board) latest(ctx context.Context, o order) (result, error) { return b.answer(ctx, o, true) }

func (b *board) answer(ctx context.Context, o order, alone bool) (result, error) {
	e, last, crowded, err := b.enter(o)
	if err != nil {
		return result{}, err
	}
	// An order is never given up on old news.
	if crowded && !alone && !o.outOfTime() {
		s := b.fromOverview(ctx, o)
		if s == "" && last != approved && !b.takeTurn(e) {
			return result{Status: last}, ctx.Err()
		}
		if s != "" {
			if s = b.note(e, s); s != approved {
				return result{Status: s}, nil
			}
		}
	}
	r, err := b.one.Do(ctx, o.AuthRef, func(ctx context.Context) (result, error) {
		return b.source.oneResult(ctx, o.AuthRef)
	})
	if err == nil {
		b.note(e, r.Status)
	}
	return r, err
}

// fromOverview returns "" if getResults cannot tell.
func (b *board) fromOverview(ctx context.Context, o order) status {
	if b.noOverview || b.resting() {
		return ""
	}
	if b.awaitsScan(o) {
		// Nearly everyone does. If they waited for each getResults, they would pile up behind it and then wake at once.
		b.all.Start(ctx, struct{}{}, b.fetchOverview)
		return started
	}
	all, err := b.all.Do(ctx, struct{}{}, b.fetchOverview)
	// Someone who has the order in their app is about to approve. If an overview is due before their page asks again,
	// they wait for it. A pushed order does not, since the delay would tell that it was delivered.
	if due := time.Until(all.asked.Add(allEvery)); err == nil && !o.pushed() && due < oneEvery && all.statuses[o.AuthRef] == delivered {
		time.Sleep(due)
		all, err = b.all.Do(ctx, struct{}{}, b.fetchOverview)
	}
	if err != nil {
		return ""
	}
	return all.statusOf(o)
}

// awaitsScan reports whether the order is a QR code that no app had taken at the last overview, if that is recent.
func (b *board) awaitsScan(o order) bool {
	last := b.last.Load()
	return last != nil && time.Since(last.asked) < 2*allEvery && !o.pushed() && !o.SameDevice && last.statusOf(o) == started
}

func (all overview) statusOf(o order) status {
	s, listed := all.statuses[o.AuthRef]
	if !listed && (o.Decoy || all.asked.Before(o.Started.Add(replicaSkew))) {
		return started
	}
	return s
}

func (b *board) fetchOverview(ctx context.Context) (overview, error) {
	asked := time.Now()
	statuses, err := b.source.allStatuses(ctx)
	if err != nil {
		rest := shortRest
		if _, final := reasonFor(err); final || errors.Is(err, wire.ErrTooLarge) {
			rest = longRest
		}
		b.log.Warn("orders are polled one by one for a while, and more slowly", "for", rest, "error", err)
		b.mu.Lock()
		defer b.mu.Unlock()
		b.restUntil = time.Now().Add(rest)
		return overview{}, err
	}
	all := overview{asked, statuses}
	b.last.Store(&all)
	return all, nil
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

// note records a status and returns the furthest one seen, since an overview can be older than what is known.
func (b *board) note(e *entry, s status) status {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !s.pending() || e.status == started {
		e.status = s
	}
	e.delivered = e.delivered || s == delivered
	b.count(e, e.counted && e.status.pending())
	return e.status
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

func (b *board) resting() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Now().Before(b.restUntil)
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
