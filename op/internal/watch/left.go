package watch

import (
	"context"
	"time"

	"portvakt/op/internal/login"
	"portvakt/upstream"
)

// An order that its login has left can still be approved: in the moment between its last poll and its
// cancelling, or later if the vendor was down and could not cancel it. Such an approval logs nobody in, but
// it is real, and must reach the audit trail. So the replica asks about the order until the vendor says that it
// has ended. This is not stored, and ends with the process.

const (
	// leftOrderInterval lies between two polls of such an order, and leftOrderLifetime outlasts any vendor's order.
	leftOrderInterval = 5 * time.Second
	leftOrderLifetime = 5 * time.Minute
)

// A cancelState is how far the cancelling of a left order has come.
type cancelState int

const (
	// notCancelled is an order that is cancelled once a poll has found it alive.
	notCancelled cancelState = iota
	// cancelNow is one that has just been polled, and is cancelled at once.
	cancelNow
	cancelled
)

// cancelOrder asks the vendor to end the order that l has.
func cancelOrder(ctx context.Context, l *login.Login) cancelState {
	if login.CancelAtVendor(ctx, l.Route().Poller, l.Attempt.State, l.Log()) {
		return cancelled
	}
	return notCancelled
}

// followLeftOrder follows an order to its end, in the background. left is the login as it was when it had the order.
func (p *Pool) followLeftOrder(left *login.Login, state cancelState) {
	p.inBackground(func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, leftOrderLifetime)
		defer cancel()
		if state == cancelNow {
			state = cancelOrder(ctx, left)
		}
		// The first pause is not cut short when the replica stops, since the vendor may forbid two polls in a row.
		time.Sleep(left.Route().Timing.MinGap)
		for {
			progress, err := pollOnce(ctx, left)
			if approval := (login.Result{Identity: progress.Identity, Failure: err}).Approval(); approval != nil {
				p.recordUndelivered(ctx, left, approval)
				return
			}
			_, ended := upstream.ReasonOf(err)
			if ended || err == nil && state == cancelled {
				return
			}
			if err == nil {
				state = cancelOrder(ctx, left)
			}
			p.sleep(leftOrderInterval, nil)
			if ctx.Err() != nil || p.isStopping() {
				return
			}
		}
	})
}

func pollOnce(ctx context.Context, l *login.Login) (upstream.Progress, error) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	return l.Route().Poller.Poll(ctx, l.Attempt.State)
}

func (p *Pool) recordUndelivered(ctx context.Context, left *login.Login, approval *upstream.Identity) {
	// The data keys may have been replaced since the order was left. The old ones serve if the database is away just now.
	if view, err := p.views.FreshView(ctx); err == nil {
		left = left.In(view)
	}
	if err := left.RecordUndelivered(ctx, approval); err != nil {
		left.Log().Error("an approval could not be recorded", "error", err)
	}
}
