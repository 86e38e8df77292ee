package watch

import (
	"context"
	"runtime/debug"
	"time"

	"portvakt/op/internal/login"
	"portvakt/upstream"
)

// A left order is one that its login no longer has, as after Cancel, a renewal or a failover.
//
// It can still be approved: in the moment between its last poll and its cancelling, or later if the vendor was
// down and could not cancel it. Such an approval logs nobody in, but it is real, and must reach the audit trail.
// So the replica asks about the order until the vendor says that it has ended. Left orders are not stored, and
// no other replica adopts them. A replica that stops polls each of them one last time.

const (
	// leftOrderInterval lies between two polls of a left order, and leftOrderLifetime outlasts any vendor's order.
	leftOrderInterval = 5 * time.Second
	leftOrderLifetime = 5 * time.Minute
)

// A cancelState is how far the cancelling of a left order has come.
type cancelState int

const (
	// pollFirst is an order that is cancelled once a poll has found it alive.
	pollFirst cancelState = iota
	// cancelFirst is one that has just been polled, and is cancelled at once.
	cancelFirst
	cancelled
)

// cancelOrder asks the vendor to end the order that l has.
func cancelOrder(ctx context.Context, l *login.Login) cancelState {
	if login.CancelAtVendor(ctx, l.Route().Poller, l.Attempt.State, l.Log()) {
		return cancelled
	}
	return pollFirst
}

// followLeftOrder follows an order to its end, in the background. left is the login as it was when it had the order.
func (w *watcher) followLeftOrder(left *login.Login, state cancelState) {
	if state == cancelFirst && !w.mayCancel() {
		state = pollFirst
	}
	// Run is still waiting for this watcher, so it waits for the new goroutine too.
	w.pool.spawn(func(ctx context.Context) {
		defer func() {
			if cause := recover(); cause != nil {
				left.Log().Error("a watcher panicked", "error", cause, "stack", string(debug.Stack()))
			}
		}()
		if result := w.pool.pollUntilEnded(ctx, left, state); result.Completed() {
			w.pool.recordCompletion(ctx, left, result)
		}
	})
}

// pollUntilEnded cancels a left order and polls it until it has ended. The result is zero unless the order was completed.
func (p *Pool) pollUntilEnded(ctx context.Context, left *login.Login, state cancelState) login.Result {
	began := time.Now()
	minGap := left.Route().Timing.MinGap
	if state == cancelFirst {
		state = cancelOrder(ctx, left)
	}
	for {
		// This pause is not cut short when the replica stops, since the vendor may forbid two polls in a row.
		time.Sleep(minGap)
		isLastPoll := p.isStopping() || time.Since(began) > leftOrderLifetime

		progress, err := pollOnce(ctx, left)
		if result := (login.Result{Identity: progress.Identity, Failure: err}); result.Completed() {
			return result
		}
		_, ended := upstream.ReasonOf(err)
		if ended || err == nil && state == cancelled {
			return login.Result{}
		}
		if err == nil {
			state = cancelOrder(ctx, left)
			if state == cancelled {
				// One more poll finds an approval that came just before the cancelling.
				continue
			}
		}
		if isLastPoll {
			left.Log().Warn("the end of an order that was left is unknown")
			return login.Result{}
		}
		p.sleep(leftOrderInterval-minGap, nil)
	}
}

func pollOnce(ctx context.Context, l *login.Login) (upstream.Progress, error) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	return l.Route().Poller.Poll(ctx, l.Attempt.State)
}

// recordCompletion counts a left order that the vendor has completed, and gives its approval an audit record.
func (p *Pool) recordCompletion(ctx context.Context, left *login.Login, result login.Result) {
	ctx, cancel := context.WithTimeout(ctx, login.StoreTimeout)
	defer cancel()
	// The data keys may have been replaced since the order was left. The old ones serve if the database is away just now.
	if view, err := p.views.FreshView(ctx); err == nil {
		left = left.In(view)
	}
	if approval := result.Approval(); approval != nil {
		left.RecordUndelivered(ctx, approval)
	}
	left.CountIfCompleted(ctx, result)
}
