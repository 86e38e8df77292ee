package login

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
	"portvakt/upstream"
)

// Abandoned is the failure of an attempt that the person left: for another, or for good.
const Abandoned = upstream.Reason(audit.Abandoned)

// cancelTimeout is short, since a person is waiting and what is cancelled would end by itself.
const cancelTimeout = 2 * time.Second

// Fail ends the attempt with cause, which is an *upstream.Failure. It also ends a login that has
// nothing else to offer: one without a page, or one whose only method the person has declined.
func (l *Login) Fail(cause error) error {
	if err := l.failAttempt(cause); err != nil {
		return err
	}
	reason := l.Attempt.Failure
	declinedOnlyMethod := reason == upstream.Cancelled && len(l.Request.Methods) == 1
	if !l.HasBrowser() || declinedOnlyMethod {
		return l.close(reason)
	}
	return nil
}

// failAttempt moves the login to Failed, and makes the attempt's audit record.
func (l *Login) failAttempt(cause error) error {
	if err := l.Move(Failed); err != nil {
		return err
	}
	reason, _ := upstream.ReasonOf(cause)
	if refused := refusedApproval(cause); refused != nil {
		l.Attempt.Identity = refused
	}
	entry, proof := l.AuditRecord(string(reason))
	proof.Cause = l.causeText(cause)
	if err := l.Audit(entry, proof, slog.Any("error", cause)); err != nil {
		return err
	}
	if a := l.Attempt; a != nil {
		l.Attempt = &Attempt{Method: a.Method, SameDevice: a.SameDevice, Failure: reason}
	}
	return nil
}

// refusedApproval returns the genuine approval that a method refused with err, or nil.
func refusedApproval(err error) *upstream.Identity {
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		return failure.Refused
	}
	return nil
}

// giveUp fails an attempt that the upstream has not ended. A session at a redirecting service is cancelled
// once that is stored. An order is not, since its watcher has closed it already.
func (l *Login) giveUp(reason upstream.Reason) error {
	if route := l.Route(); l.Phase == Redirected && route != nil && route.Canceller != nil {
		state, log := l.Attempt.State, l.Log()
		l.effects.after(func(ctx context.Context) { CancelAtVendor(ctx, route.Canceller, state, log) })
	}
	if reason == upstream.Cancelled {
		return l.failAttempt(upstream.Fail(reason, "the person cancelled on Portvakt's page, or logged out"))
	}
	return l.failAttempt(upstream.Fail(reason, "the attempt was ended by Portvakt, and not by the eID service"))
}

// CancelAtVendor ends an order or a session, even if ctx has ended. It logs a failure, and reports whether it succeeded.
func CancelAtVendor(ctx context.Context, canceller upstream.Canceller, state upstream.State, log *slog.Logger) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer cancel()
	err := canceller.Cancel(ctx, state)
	if err != nil {
		log.Warn("cannot cancel an order", "error", err)
	}
	return err == nil
}

// end moves an open login to Ended. outcome is what its client is told. reason is the
// outcome in the attempt's audit record, which is made now unless the attempt has already failed.
func (l *Login) end(reason, outcome upstream.Reason) error {
	switch {
	case l.Phase == Failed:
		return l.close(outcome)
	case l.Phase == Approved && reason != upstream.Cancelled:
		reason = upstream.Undelivered
	case l.Phase == Waiting && outcome == upstream.Timeout:
		reason = l.Attempt.LastStatus.ReasonUnlessFailing(reason)
	}
	if err := l.giveUp(reason); err != nil {
		return err
	}
	return l.close(outcome)
}

func (l *Login) close(outcome upstream.Reason) error {
	l.Outcome = outcome
	l.ForgetPerson()
	return l.Move(Ended)
}

// ForgetPerson drops what the person typed, and the personal data in the request, such as its login_hint and its text
// to sign, once no step needs them.
func (r *Record) ForgetPerson() {
	r.Typed = upstream.Identifier{}
	req := r.Request
	r.Request = request.Request{
		Reply: req.Reply, Nonce: req.Nonce, CodeChallenge: req.CodeChallenge, DPoPThumbprint: req.DPoPThumbprint,
		Requested: req.Requested, ScopeNames: req.ScopeNames, APIs: req.APIs, Methods: req.Methods,
	}
}

// refuse moves the login to Refused. One that is still open ends as cancelled, or as its last attempt did if that failed.
func (l *Login) refuse() error {
	if l.Phase == Refused {
		return nil
	}
	if l.Phase.Open() {
		outcome := upstream.Cancelled
		if l.Phase == Failed && l.Attempt.Failure != Abandoned {
			outcome = l.Attempt.Failure
		}
		if err := l.end(outcome, outcome); err != nil {
			return err
		}
	}
	return l.Move(Refused)
}

// Refusal is the error that the client gets for a login that has ended, or that the person has cancelled.
// It names the outcome, but never repeats an upstream's own words.
func (l *Login) Refusal() *oauth.Error {
	outcome := l.Outcome
	if l.Phase == Waiting {
		// The person has cancelled, and the watcher has yet to hear from the vendor.
		outcome = upstream.Cancelled
	}
	code := oauth.AccessDenied
	mayWorkLater := outcome == upstream.Unavailable || outcome == upstream.RateLimited
	// The Swedish profile has one code for every login that fails.
	if mayWorkLater && l.Client.Profile != clients.Swedish {
		code = oauth.TemporarilyUnavailable
	}
	if l.IsTransient() {
		// An outcome such as age_unknown would tell the client something about the person.
		return oauth.Errorf(code, "the login did not succeed (txn %s)", l.Txn)
	}
	return oauth.Errorf(code, "the login ended as %s (txn %s)", outcome, l.Txn)
}
