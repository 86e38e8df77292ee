package watch

import (
	"bytes"
	"context"
	"errors"
	"time"

	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/upstream"
)

const (
	// An attempt may renew its order spareRenewals times, and once more for each renewalInterval
	// that it has lasted. That stops an order that ends at once from being replaced for ever.
	spareRenewals   = 10
	renewalInterval = 15 * time.Second
	// renewalTimeout covers asking a service that is down, and then its fallback.
	renewalTimeout = 25 * time.Second
	// showAfterFailover is the least time that the person gets to use the fallback's order.
	showAfterFailover = time.Minute
)

// act ends the order if the pending action or the login's deadline calls for that. The order has just been polled.
func (w *watcher) act(ctx context.Context, l *login.Login) error {
	a := l.Attempt
	if !mustEnd(l) {
		done := a.Pending
		return w.update(ctx, l, func() error {
			if l.Attempt.Pending == done {
				l.Attempt.Pending = ""
			}
			return nil
		})
	}
	if a.LastStatus.Failing() && a.Pending == login.Renew && !l.Overdue() {
		return w.leaveFailedService(ctx, l, upstream.Fail(upstream.Unavailable, "the service has stopped answering polls"))
	}

	// The order is cancelled before its end is stored, since the person's next order must not meet it.
	// If the service's polls are failing, it is cancelled in the background, so that the person need not wait.
	left := l.Clone()
	state := cancelFirst
	if !a.LastStatus.Failing() {
		state = cancelOrder(ctx, left)
	}
	err := w.update(ctx, l, func() error {
		l.Attempt.State = nil
		l.Attempt.LastStatus = login.LastStatus{FailingSince: l.Attempt.LastStatus.FailingSince}
		return nil
	})
	if hasLeftOrder(l, left, err) {
		w.followLeftOrder(left, state)
	}
	return err
}

// hasLeftOrder reports whether an update that returned err has taken the login off the order that it had before.
// A commit whose answer was lost fails with ErrWrongPhase when it is repeated, though it was stored.
func hasLeftOrder(l, before *login.Login, err error) bool {
	return err == nil || errors.Is(err, login.ErrWrongPhase) && !l.HasSameOrder(before)
}

// mustEnd decides what becomes of an order that is still alive after the poll that an action called for.
func mustEnd(l *login.Login) bool {
	a := l.Attempt
	if a.Pending.EndsAttempt() || l.Overdue() {
		return true
	}
	switch a.Pending {
	case login.Yield:
		// A QR code that nobody has scanned is in nobody's way.
		isInApp := a.LastStatus.Stage != "" && !a.LastStatus.Failing()
		return isInApp || l.Target().Kind != ""
	case login.Renew:
		return l.NeedsRenewal()
	case login.RenewLink:
		status := l.Status()
		return status.LinkSpent && status.Left > 0
	default:
		return false
	}
}

// leaveFailedService gives up the order at a service that is down. The attempt fails,
// unless a fallback can take it. The order at the fallback is started only when a page asks for one.
func (w *watcher) leaveFailedService(ctx context.Context, l *login.Login, cause error) error {
	left := l.Clone()
	failsOver := l.MayFailOver()
	err := w.update(ctx, l, func() error {
		if !failsOver {
			return l.Fail(cause)
		}
		a := l.Attempt
		a.NoteError(cause)
		a.State = nil
		a.LastStatus = login.LastStatus{End: upstream.Unavailable}
		a.Outages = append(a.Outages, left.Route().ID)
		return nil
	})
	if !hasLeftOrder(l, left, err) {
		return err
	}
	if failsOver {
		w.pool.logins.Router.MarkDown(left.Route())
		left.Log().Warn("an order is left for a fallback", "route", left.Route().ID, "error", cause)
	}
	w.followLeftOrder(left, cancelFirst)
	return err
}

// renew starts a new order for a page that has asked for one, or ends the attempt if it may have no more.
func (w *watcher) renew(ctx context.Context, l *login.Login) error {
	ctx, cancel := context.WithTimeout(ctx, login.StoreTimeout)
	defer cancel()
	a := l.Attempt
	if !a.Pending.Renews() || l.Overdue() {
		// No order is wanted. w.update carries out the pending action, since the login has no order.
		return w.update(ctx, l, func() error {
			l.Attempt.Pending = ""
			return nil
		})
	}
	failsOver := a.LastStatus.End == upstream.Unavailable
	allowedRenewals := spareRenewals + int(millis.Since(a.Started)/renewalInterval)
	if !failsOver && (l.TimeLeft() == 0 || a.Renewals >= allowedRenewals) {
		return w.update(ctx, l, func() error {
			return l.Fail(upstream.Fail(a.LastStatus.ReasonUnlessFailing(upstream.NotStarted), "no app took an order in the time given"))
		})
	}

	asked := millis.Now()
	placing, cancelPlacing := context.WithTimeout(ctx, renewalTimeout)
	defer cancelPlacing()
	placement := l.PlaceOrder(placing)
	w.nextPoll = time.Now().Add(firstPollDelay)
	err := w.update(ctx, l, func() error {
		a := l.Attempt
		a.Renewals++
		a.Renewed = asked
		if failsOver {
			a.ShowUntil = max(a.ShowUntil, millis.FromNow(showAfterFailover))
		}
		// An action that came meanwhile stays pending, and applies to the new order.
		if a.Pending.Renews() {
			a.Pending = ""
		}
		return l.SetOrder(placement)
	})
	// A commit whose answer was lost shows as a login that has moved on, to this very order.
	isStored := errors.Is(err, login.ErrWrongPhase) && l.HasOrder() && bytes.Equal(l.Attempt.State, placement.State)
	if err != nil && !isStored {
		l.CancelUnstored(ctx, placement)
	}
	return err
}
