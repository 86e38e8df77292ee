package watch

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

const (
	// firstPollDelay lies before the first poll of an order that is renewed or adopted.
	// It keeps an adopted order's poll apart from the last one that its former replica made.
	firstPollDelay = time.Second
	// errorPause is how long a watcher waits after the database has failed it.
	errorPause = time.Second
	// unreadablePause lies between two tries at a row that fails its integrity check. Each try logs an error.
	unreadablePause = time.Minute
)

// A watcher follows the orders of one login, for as long as the login is under this replica's lease.
type watcher struct {
	pool    *Pool
	loginID string
	woken   chan struct{}
	// polled is closed once the answer to the first poll has been dealt with.
	polled chan struct{}

	// The pool's lock guards these two. latest is the newest copy of the login that this replica has, and is
	// never changed in place. outdated says that the row must be read again. It is set while latest is nil.
	latest   *login.Login
	outdated bool

	// Only the watcher's own goroutine uses the rest. nextPoll is when the vendor's pace calls for
	// a poll, and earliestPoll is the soonest that one may be made for someone who is waiting.
	nextPoll, earliestPoll time.Time
	// answered is when the last poll returned.
	answered time.Time
}

func newWatcher(pool *Pool, loginID string, l *login.Login) *watcher {
	w := &watcher{pool: pool, loginID: loginID, woken: make(chan struct{}, 1), latest: l, outdated: l == nil}
	w.polled = make(chan struct{})
	if l == nil {
		w.nextPoll = time.Now().Add(firstPollDelay)
		w.earliestPoll = w.nextPoll
	}
	return w
}

func (w *watcher) wake() {
	select {
	case w.woken <- struct{}{}:
	default:
	}
}

func (w *watcher) notePolled() {
	select {
	case <-w.polled:
	default:
		close(w.polled)
	}
}

// remember keeps a copy of the login, unless a later one is known. The caller holds the pool's lock.
func (w *watcher) remember(l *login.Login) {
	if w.latest != nil && l.Row.Revision < w.latest.Row.Revision {
		return
	}
	// The QR code of the last poll may not have been stored.
	if w.latest != nil && w.latest.HasOrder() && l.HasSameOrder(w.latest) && w.latest.Attempt.QR.At > l.Attempt.QR.At {
		l.Attempt.QR = w.latest.Attempt.QR
	}
	w.latest = l
}

func (w *watcher) run(ctx context.Context) {
	for !w.pool.isStopping() {
		done, err := w.next(ctx)
		if done {
			return
		}
		if err == nil {
			continue
		}
		w.markOutdated()
		if !wasMovedElsewhere(err) {
			w.pool.log.Warn("cannot follow an order just now", "error", err)
			w.pool.sleep(errorPause, nil)
		}
	}
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	delete(w.pool.watchers, w.loginID)
}

// wasMovedElsewhere reports whether a step failed only because someone else had changed the login.
func wasMovedElsewhere(err error) bool {
	return errors.Is(err, login.ErrWrongPhase) || errors.Is(err, storage.ErrStale) || errors.Is(err, storage.ErrNotFound)
}

// next waits for the next step that is due, or takes it. It reports whether the watcher has nothing more to do.
func (w *watcher) next(ctx context.Context) (done bool, err error) {
	defer func() {
		// net/http recovers from a panic in a request, but one here would end the process.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a watcher panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	if !w.pool.holdsLease() {
		w.pool.sleep(syncInterval, nil)
		return false, nil
	}
	l, err := w.login(ctx)
	if errors.Is(err, storage.ErrNotFound) {
		w.endWithoutRow()
		return true, nil
	}
	if err != nil {
		return false, err
	}
	if l.Row.LeaseID != w.pool.leaseID {
		return w.retire(l), nil
	}
	if !l.IsWatched() {
		// The row was adopted, but has no order that can be followed. Committing it takes it off the lease.
		return false, l.Commit(ctx)
	}
	if wait := w.untilNextStep(l); wait > 0 {
		w.pool.sleep(wait, w.woken)
		return false, nil
	}
	if !l.HasOrder() {
		return false, w.renew(ctx, l)
	}
	defer w.notePolled()
	return false, w.follow(ctx, l)
}

// login returns a copy of the login that the watcher may change. It reads the row only if someone else has written it.
func (w *watcher) login(ctx context.Context) (*login.Login, error) {
	view, err := w.pool.views.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	latest, outdated := w.snapshot()
	if !outdated {
		return latest.In(view), nil
	}
	stored, err := w.pool.logins.Read(ctx, view, w.loginID)
	if err != nil {
		return nil, err
	}
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	w.remember(stored)
	w.outdated = false
	return w.latest.In(view), nil
}

func (w *watcher) snapshot() (latest *login.Login, outdated bool) {
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	return w.latest, w.outdated
}

func (w *watcher) markOutdated() {
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	w.outdated = true
}

// retire removes the watcher of a login that is no longer under this replica's lease, and reports whether it did.
// The watcher stays if a request has written the login since l was read, as that may have started another order.
func (w *watcher) retire(l *login.Login) bool {
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	if w.latest.Row.Revision != l.Row.Revision {
		return false
	}
	delete(w.pool.watchers, w.loginID)
	return true
}

// endWithoutRow removes the watcher of a login whose row has been tampered with or is gone, as when
// the operator has removed its client.
func (w *watcher) endWithoutRow() {
	if latest, _ := w.snapshot(); latest == nil {
		// The sync has just listed the row, so it is unreadable, and the next sync would start another watcher for it.
		w.pool.sleep(unreadablePause, nil)
	}
	w.pool.mu.Lock()
	latest := w.latest
	delete(w.pool.watchers, w.loginID)
	w.pool.mu.Unlock()
	if latest != nil && latest.IsWatched() && latest.HasOrder() {
		w.followLeftOrder(latest, pollFirst)
	}
}

// untilNextStep returns how long the watcher can sleep, unless it is woken.
func (w *watcher) untilNextStep(l *login.Login) time.Duration {
	switch {
	case !l.HasOrder():
		return 0
	case mayHaveToEnd(l):
		return time.Until(w.earliestPoll)
	}
	return min(time.Until(w.nextPoll), millis.Until(l.Deadline)+time.Millisecond)
}

// mayHaveToEnd reports whether an action is pending or the login is overdue. The order is then polled as soon as the vendor allows.
func mayHaveToEnd(l *login.Login) bool { return l.Attempt.Pending != "" || l.Overdue() }

// update changes the login, provided that it still has the same order and is still under this replica's lease.
// If the change leaves it without an order, the action that was pending is carried out in the same commit.
func (w *watcher) update(ctx context.Context, l *login.Login, change func() error) error {
	before := l.Clone()
	return l.UpdateWithRetry(ctx, func() error {
		if !l.HasSameOrder(before) || l.Row.LeaseID != w.pool.leaseID {
			return login.ErrWrongPhase
		}
		action := l.Attempt.Pending
		if err := change(); err != nil {
			return err
		}
		if l.HasOrder() {
			return nil
		}
		return l.CarryOut(action)
	})
}
