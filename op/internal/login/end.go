package login

import (
	"context"
	"errors"
	"log/slog"

	"portvakt/internal/audit"
	"portvakt/internal/cluster"
	"portvakt/op/internal/request"
	"portvakt/storage"
	"portvakt/upstream"
)

// Abandoned is the failure of an attempt that the person left: for another, or for good.
const Abandoned = upstream.Reason(audit.Abandoned)

// failAttempt ends the attempt with cause, an *upstream.Failure, and makes its record.
func (l *Login) failAttempt(cause error) error {
	if err := l.move(Failed); err != nil {
		return err
	}
	reason, _ := upstream.ReasonOf(cause)
	if failure, ok := errors.AsType[*upstream.Failure](cause); ok && failure.Refused != nil {
		l.Attempt.Identity = failure.Refused
	}
	entry, proof := l.describe(string(reason))
	level := slog.LevelInfo
	switch reason {
	case upstream.Unavailable, upstream.Unverified, upstream.Unknown:
		level = slog.LevelError
	}
	var chosen string
	if a := l.Attempt; a != nil {
		chosen = a.Method
		l.Attempt = &Attempt{Method: a.Method, SameDevice: a.SameDevice, Failure: reason}
	}
	return l.conclude(chosen, entry, proof, level, slog.Any("error", cause))
}

// fail is failAttempt, and also ends a login that has nothing else to offer:
// one without a page, or one whose only method the person has declined.
func (l *Login) fail(cause error) error {
	if err := l.failAttempt(cause); err != nil {
		return err
	}
	if reason, _ := upstream.ReasonOf(cause); !l.hasBrowser() || reason == upstream.Cancelled && len(l.Request.Methods) == 1 {
		return l.close(reason)
	}
	return nil
}

// giveUp fails an attempt that the upstream has not ended.
func (l *Login) giveUp(reason upstream.Reason) error {
	l.dropOrder()
	return l.failAttempt(upstream.Fail(reason, "the attempt was given up at the provider"))
}

// end closes an open login with outcome. An attempt that has no record yet gets one with reason.
func (l *Login) end(reason, outcome upstream.Reason) error {
	if l.Phase == Waiting && outcome == upstream.Timeout {
		reason = l.Attempt.Seen.blame(reason)
	}
	if l.Phase != Failed {
		if err := l.giveUp(reason); err != nil {
			return err
		}
	}
	return l.close(outcome)
}

func (l *Login) close(outcome upstream.Reason) error {
	l.Outcome = outcome
	l.forgetPerson()
	return l.move(Ended)
}

// forgetPerson drops what the request said of someone, once no step needs it.
func (l *Login) forgetPerson() {
	r := l.Request
	l.Request = request.Request{Reply: r.Reply, Nonce: r.Nonce, Challenge: r.Challenge, Key: r.Key, Ask: r.Ask, Methods: r.Methods}
}

// Refuse makes the login one whose client is told its Refusal. One that is still open ends
// as the person's cancelling, or as its last attempt did if that failed.
func (l *Login) Refuse(ctx context.Context) error {
	if l.Phase == Refused {
		return nil
	}
	if l.Open() {
		outcome := upstream.Cancelled
		if l.Phase == Failed && l.Attempt.Failure != Abandoned {
			outcome = l.Attempt.Failure
		}
		if err := l.end(outcome, outcome); err != nil {
			return err
		}
	}
	return l.then(ctx, l.move(Refused))
}

// EndAbandoned ends the logins whose attempt was still under way at their deadline, so that each has its record.
func (s *Service) EndAbandoned(ctx context.Context, view *cluster.View) error {
	for {
		rows, err := s.Store.DueLogins(ctx, now())
		if err != nil || len(rows) == 0 {
			return err
		}
		for _, row := range rows {
			if l := s.open(view, &row, unseal); l != nil && l.underWay() {
				err = l.then(ctx, l.end(Abandoned, upstream.Timeout))
			} else {
				err = s.Store.DeleteLogin(ctx, &row)
			}
			if err != nil && !errors.Is(err, storage.ErrStale) {
				return err
			}
		}
	}
}
