package freja

import (
	"context"
	"errors"
	"time"

	"portvakt/upstream/internal/wire"
)

// An overview is one answer to getResults.
type overview struct {
	asked    time.Time
	statuses map[string]status
}

// fromOverview returns no status if getResults cannot tell.
func (b *board) fromOverview(ctx context.Context, o order) result {
	if b.noOverview || b.resting() {
		return result{}
	}
	if b.awaitsScan(o) {
		// Nearly everyone does. If they waited for each getResults, they would pile up behind it and then wake at once.
		b.all.Start(ctx, struct{}{}, b.fetchOverview)
		return result{Status: started}
	}
	all, err := b.all.Do(ctx, struct{}{}, b.fetchOverview)
	// Someone who has the order in their app is about to approve. If an overview is due before their page asks again,
	// they wait for it. A pushed order does not, since the delay would tell that it was delivered.
	if due := time.Until(all.asked.Add(allEvery)); err == nil && !o.pushed() && due < oneEvery && all.statuses[o.AuthRef] == delivered {
		time.Sleep(due)
		all, err = b.all.Do(ctx, struct{}{}, b.fetchOverview)
	}
	if err != nil {
		return result{}
	}
	return result{Status: all.statusOf(o), asked: all.asked}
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

func (b *board) resting() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Now().Before(b.restUntil)
}
