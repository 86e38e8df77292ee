package login

import (
	"context"
	"errors"
	"time"

	"portvakt/internal/seal"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// returnTimeout bounds the checking of a return. A reservation that is
	// older was made by a replica that has died, or has lost the database.
	returnTimeout = 25 * time.Second
	// waitForReturn is how long a repeated return waits for the first one to be checked.
	waitForReturn = 15 * time.Second
)

var (
	// ErrUnverified is a return that does not prove that it ends this login, which stays open.
	ErrUnverified = errors.New("the return is not this login's")
	// ErrTryAgain means that the upstream has not answered, and that the same step may work in a moment.
	ErrTryAgain = errors.New("the upstream did not answer")

	errReturnReserved = errors.New("another request is checking a return")
)

// Return checks what a browser brought back from the upstream, and stores the result.
// If the login is then Approved, onApproved takes it further in the same commit.
func (l *Login) Return(ctx context.Context, ret upstream.Return, onApproved func(context.Context) error) error {
	if l.Phase != Redirected {
		return ErrWrongPhase
	}
	route := l.Route()
	if err := route.Files.Err(); err != nil {
		l.Log().Warn("a return cannot be checked", "error", err)
		return ErrTryAgain
	}
	if !route.FinishesOffline {
		// Finish may use the return up, so a return that is reserved must be checked and stored even if the browser goes away.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), StoreTimeout)
		defer cancel()
		if err := l.reserveReturn(ctx); err != nil {
			return err
		}
	}

	checking, cancel := context.WithTimeout(ctx, returnTimeout)
	defer cancel()
	identity, err := route.Redirector.Finish(checking, l.Attempt.State, ret)
	reason, ended := upstream.ReasonOf(err)
	result := Result{Identity: identity, Failure: err}
	if err != nil && (!ended || reason == upstream.Unverified) {
		l.CountIfCompleted(checking, result)
		return l.rejectReturn(ctx, err)
	}
	if !route.FinishesOffline {
		return l.StoreResult(ctx, result, onApproved)
	}
	// This return can be brought again, so the person need not wait for a database that is away.
	asked := l.Clone()
	err = l.Update(ctx, func() error {
		if !l.HasSameOrder(asked) {
			return ErrWrongPhase
		}
		return l.applyResult(ctx, result, onApproved)
	})
	if errors.Is(err, ErrWrongPhase) || errors.Is(err, storage.ErrNotFound) {
		asked.CountIfCompleted(checking, result)
	}
	return err
}

// reserveReturn makes this request the only one that calls the Redirector's Finish. A browser can send the same
// return twice, and to two replicas. The second request waits here, and then finds that the login has moved on.
func (l *Login) reserveReturn(ctx context.Context) error {
	asked := l.Clone()
	isReserved := func() bool {
		return l.HasSameOrder(asked) && millis.Since(l.Attempt.ReturnReserved) < returnTimeout
	}
	for range maxConflicts {
		if err := l.waitFor(ctx, waitForReturn, func() bool { return !isReserved() }); err != nil {
			return err
		}
		if isReserved() {
			break
		}
		err := l.Update(ctx, func() error {
			switch {
			case !l.HasSameOrder(asked):
				return ErrWrongPhase
			case isReserved():
				return errReturnReserved
			case l.Attempt.ReturnReserved != 0:
				return l.Fail(upstream.Fail(upstream.Unavailable, "a replica stopped while it checked the return, which may be used up"))
			}
			l.Attempt.ReturnReserved = millis.Now()
			return nil
		})
		if err == nil && l.Phase != Redirected {
			return ErrWrongPhase
		}
		if !errors.Is(err, errReturnReserved) {
			return err
		}
	}
	return ErrTryAgain
}

// rejectReturn handles an error by which Finish says that it has not used the return. Another return may come.
func (l *Login) rejectReturn(ctx context.Context, cause error) error {
	rejection := ErrTryAgain
	if _, unverified := upstream.ReasonOf(cause); unverified {
		rejection = ErrUnverified
		l.Log().Warn("a return is refused", "error", cause)
	} else {
		l.Log().Warn("a return cannot be checked", "error", cause)
	}
	if l.Attempt.ReturnReserved == 0 {
		l.noteFirstRejection(ctx, cause)
		return rejection
	}
	asked := l.Clone()
	err := l.UpdateWithRetry(ctx, func() error {
		if !l.HasSameOrder(asked) || l.Attempt.ReturnReserved != asked.Attempt.ReturnReserved {
			return ErrWrongPhase
		}
		l.Attempt.ReturnReserved = 0
		l.Attempt.NoteError(cause)
		return nil
	})
	if err != nil {
		return err
	}
	return rejection
}

// noteFirstRejection keeps why a return was refused, for the record that the attempt gets if no better return comes.
// Only the first is kept, so that a flood of returns causes no writes. The log has them all, so a write that fails is let be.
func (l *Login) noteFirstRejection(ctx context.Context, cause error) {
	if l.Attempt.LastError != "" {
		return
	}
	noted := l.Clone()
	noted.Attempt.NoteError(cause)
	_ = noted.Commit(ctx)
}

// NewHandoffSecret is for a browser that has brought an approval without showing that it began the login,
// as when a cross-site POST has dropped the cookie. Only a browser with both secrets can have the approval.
func (r *Record) NewHandoffSecret() string {
	secret := seal.NewSecret()
	r.Attempt.Handoff = seal.Hash(secret)
	return secret
}

// WasBroughtBy reports whether the approval that waits was brought by the browser with this handoff secret.
func (r *Record) WasBroughtBy(handoffSecret string) bool {
	return r.Phase == Approved && seal.Matches(r.Attempt.Handoff, handoffSecret)
}

// MayFinish reports whether the browser that began the login, having this handoff secret, may have the approval that waits.
func (r *Record) MayFinish(handoffSecret string) bool {
	return r.Phase == Approved && (r.Attempt.Handoff == nil || r.WasBroughtBy(handoffSecret))
}

// RejectWrongBrowser fails an attempt whose approval was brought by another browser than began the login.
func (l *Login) RejectWrongBrowser(ctx context.Context) error {
	if l.Phase != Approved {
		return ErrWrongPhase
	}
	if err := l.Fail(errWrongBrowser()); err != nil {
		return err
	}
	return l.Commit(ctx)
}

func errWrongBrowser() error {
	return upstream.Fail(upstream.WrongBrowser, "another browser brought the result than began the login")
}
