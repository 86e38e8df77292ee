package login

import (
	"context"
	"log/slog"

	"portvakt/op/internal/request"
	"portvakt/storage"
	"portvakt/upstream"
)

// fail ends the attempt with cause, an *upstream.Failure. The login lives on, unless the person cancelled or has no page to retry from.
func (l *Login) fail(ctx context.Context, cause error) error {
	reason, _ := upstream.ReasonOf(cause)
	entry, err := l.auditRecord(string(reason))
	if err != nil {
		return err
	}
	level := slog.LevelInfo
	switch reason {
	case upstream.Unavailable, upstream.Unverified, upstream.Unknown:
		level = slog.LevelError
	}
	if a := l.Attempt; a != nil {
		l.Attempt = &Attempt{Method: a.Method, SameDevice: a.SameDevice, Failure: reason}
	}
	if reason == upstream.Cancelled || l.Browser == nil || l.row.Stage == storage.Ended {
		l.close(reason)
	}
	return l.conclude(ctx, entry, level, slog.Any("error", cause))
}

func (l *Login) close(outcome upstream.Reason) {
	l.row.Stage, l.Outcome = storage.Ended, outcome
	l.forgetPerson()
}

// forgetPerson drops what the request said of someone, once no step needs it.
func (l *Login) forgetPerson() {
	r := l.Request
	l.Request = request.Request{Reply: r.Reply, Nonce: r.Nonce, Challenge: r.Challenge, Ask: r.Ask, Methods: r.Methods}
}

// End closes a login that has no code: because the person cancels, or because it is Overdue.
// The outcome is that of the last attempt, if that failed. The caller tells the client, or offers to.
func (l *Login) End(ctx context.Context) error {
	reason := upstream.Cancelled
	switch phase := l.Phase(); {
	case phase == Ended && l.Told:
		return nil
	case phase == Ended:
		l.Told = true
		return l.save(ctx)
	case phase == Overdue:
		reason = upstream.Timeout
	case !l.open():
		return ErrWrongPhase
	}
	l.Told = true
	if !l.Recorded {
		l.row.Stage = storage.Ended
		return l.abandon(ctx, func() error { return l.fail(ctx, upstream.Fail(reason, "the login was ended at the provider")) })
	}
	if reason == upstream.Cancelled && l.Attempt != nil {
		reason = l.Attempt.Failure
	}
	l.close(reason)
	return l.save(ctx)
}
