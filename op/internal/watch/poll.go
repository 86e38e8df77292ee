package watch

import (
	"context"
	"errors"
	"time"

	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// pollTimeout is generous, since a call that is cut short may lose a result that is given only once.
	pollTimeout = 11 * time.Second
	// lastPollTimeout applies when a person is waiting to leave a service whose polls are failing already.
	lastPollTimeout = 2 * time.Second
	// pauseAfterFailure lies between a poll that failed and the next.
	pauseAfterFailure = 2 * time.Second

	// maxAnswerAge is how long after a poll its order may be cancelled without another.
	maxAnswerAge = time.Second
	// lateResultWait is how long an order that the vendor no longer has is kept open.
	// The replica that had it before may have fetched its result, and still be trying to store it.
	lateResultWait = 6 * time.Second
)

// follow polls the login's order and stores what has changed. If the poll was
// made because the order may have to end, and it is still alive, follow then acts on that.
func (w *watcher) follow(ctx context.Context, l *login.Login) error {
	ctx, cancel := context.WithTimeout(ctx, login.StoreTimeout)
	defer cancel()
	mayEnd := mayHaveToEnd(l)
	began := millis.Now()
	progress, err := w.poll(ctx, l)
	w.answered = time.Now()

	if _, ended := upstream.ReasonOf(err); ended || progress.Identity != nil {
		return w.storeEnd(ctx, l, login.Result{Identity: progress.Identity, Failure: err})
	}
	if err != nil {
		l.Log().Warn("a poll failed", "error", err)
		err = w.storeFailedPoll(ctx, l, began, err)
	} else {
		err = w.storeProgress(ctx, l, progress)
	}
	if err != nil || !mayEnd || !w.mayCancel() {
		return err
	}
	return w.act(ctx, l)
}

// mayCancel reports whether the order can be cancelled without another poll. It cannot if the database was slow
// to store the last answer, or if the poll took so long that another replica may have adopted the order.
func (w *watcher) mayCancel() bool {
	return time.Since(w.answered) <= maxAnswerAge && w.pool.holdsLease()
}

// poll asks the vendor about the order, and sets the time of the next poll.
func (w *watcher) poll(ctx context.Context, l *login.Login) (upstream.Progress, error) {
	a, route := l.Attempt, l.Route()
	if last := a.LastStatus; last.End != "" {
		// An earlier release stored the end of an order first, and acted on it when a page next asked.
		return upstream.Progress{}, upstream.Fail(last.End, "%s", last.Cause)
	}
	timeout := pollTimeout
	if a.LastStatus.Failing() && mayHaveToEnd(l) {
		timeout = lastPollTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	began := time.Now()
	// An adopted order can have an upstream that is disabled here. Its result could be neither verified nor fetched again.
	var progress upstream.Progress
	err := route.Files.Err()
	if err == nil {
		progress, err = route.Poller.Poll(ctx, a.State)
	}

	switch {
	case err != nil:
		w.nextPoll = time.Now().Add(pauseAfterFailure)
	case a.Pushed() || progress.Stage != upstream.Waiting:
		w.nextPoll = began.Add(route.Timing.PollOpened)
	default:
		w.nextPoll = began.Add(route.Timing.PollUnopened)
	}
	w.earliestPoll = time.Now().Add(route.Timing.MinGap)
	if w.nextPoll.Before(w.earliestPoll) {
		w.nextPoll = w.earliestPoll
	}
	return progress, err
}

// storeProgress stores the stage of an order that is pending. A poll that changes nothing writes nothing.
func (w *watcher) storeProgress(ctx context.Context, l *login.Login, progress upstream.Progress) error {
	a := l.Attempt
	status := login.LastStatus{Opened: a.LastStatus.Opened}
	if progress.Stage != upstream.Waiting {
		status = login.LastStatus{Stage: progress.Stage, Opened: true}
	}
	qr := a.QR
	if l.Route().QRFromPoll && progress.QR != "" {
		qr = login.PolledQR{Text: progress.QR, At: millis.Now()}
	}
	neededElsewhere := qr != a.QR && millis.Now() < a.StoreQRUntil
	if status == a.LastStatus && !neededElsewhere {
		if qr != a.QR {
			w.rememberQR(l, qr)
		}
		return nil
	}
	return w.update(ctx, l, func() error {
		l.Attempt.LastStatus = status
		l.Attempt.QR = qr
		return nil
	})
}

// rememberQR gives a QR code to the pages that ask at this replica, without storing it.
func (w *watcher) rememberQR(l *login.Login, qr login.PolledQR) {
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	if w.latest.HasSameOrder(l) {
		w.latest = w.latest.Clone()
		w.latest.Attempt.QR = qr
	}
}

// storeFailedPoll stores the start of an outage.
func (w *watcher) storeFailedPoll(ctx context.Context, l *login.Login, began storage.Millis, cause error) error {
	if l.Attempt.LastStatus.Failing() {
		return nil
	}
	return w.update(ctx, l, func() error {
		a := l.Attempt
		a.LastStatus.FailingSince = began
		a.NoteError(cause)
		// The time to scan must not run out while there is nothing to scan.
		a.ShowUntil = max(a.ShowUntil, millis.FromNow(login.GiveUpAfter+showAfterFailover))
		return nil
	})
}

// storeEnd stores how an order has ended. That ends the attempt, unless the order can be replaced without telling the person.
func (w *watcher) storeEnd(ctx context.Context, l *login.Login, result login.Result) error {
	if result.Approval() != nil {
		// This does not depend on the lease. If another replica has adopted the order, it may never be told the result.
		return l.StoreResult(ctx, result, nil)
	}
	if errors.Is(result.Failure, upstream.ErrCollected) {
		time.Sleep(lateResultWait)
	}
	a := l.Attempt
	reason, _ := upstream.ReasonOf(result.Failure)
	switch {
	case reason == upstream.Unavailable:
		return w.leaveFailedService(ctx, l, result.Failure)
	case reason == upstream.NotStarted && a.LastStatus.Stage == upstream.Approving:
		// The vendor does not say whether an order that expired had reached the app, but an earlier poll did.
		result.Failure = upstream.Fail(upstream.Timeout, "an app had the order, but it was not approved in time: %v", errors.Unwrap(result.Failure))
	case reason == upstream.NotStarted && !a.Pushed():
		// Nobody used the QR code or the link. A new order is made only if a page asks for one.
		return w.update(ctx, l, func() error {
			l.Attempt.NoteError(result.Failure)
			l.Attempt.State = nil
			l.Attempt.LastStatus = login.LastStatus{FailingSince: l.Attempt.LastStatus.FailingSince}
			return nil
		})
	}
	return l.StoreResult(ctx, result, nil)
}
