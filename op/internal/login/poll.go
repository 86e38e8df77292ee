package login

import (
	"context"
	"log/slog"
	"time"

	"portvakt/upstream"
)

const (
	// showFor is how long a QR code or an app link is offered, unless the person asks for more.
	showFor = 3 * time.Minute
	// maxRenewals stops an order that dies at once from being replaced for ever.
	maxRenewals = 10
	// renewalLease outlasts a call to an upstream. After it, whoever began a renewal is taken to have died.
	renewalLease = 25 * time.Second
)

// A Status is what to show of a pending order.
type Status struct {
	upstream.Progress
	// Unreachable says that this poll failed, and the next may not.
	Unreachable bool
	// Left is the time left to scan or tap.
	Left time.Duration
}

// Poll asks how the order stands, and moves the login on if it has ended. A poll that changes nothing writes nothing.
func (l *Login) Poll(ctx context.Context) (Status, error) {
	if l.Phase() != Waiting {
		return Status{}, ErrWrongPhase
	}
	a := l.Attempt
	shown := a.Identifier.Kind == ""
	status := Status{Left: max(0, -since(min(a.ShowUntil, l.Deadline)))}
	var err error
	if a.State == nil {
		if since(a.Renewing) > renewalLease {
			status.Progress, err = l.renew(ctx)
		}
		return status, err
	}

	status.Progress, err = l.Method().Poller.Poll(ctx, a.State)
	reason, ended := upstream.ReasonOf(err)
	switch {
	case ended && reason == upstream.NotStarted && shown && status.Left > 0 && a.Renewals < maxRenewals:
		status.Progress, err = l.renew(ctx)
	case ended:
		err = l.fail(ctx, err)
	case err != nil:
		if ctx.Err() == nil {
			l.warn(ctx, "a poll failed", slog.Any("error", err))
		}
		status.Unreachable, err = true, nil
	case status.Identity != nil:
		err = l.hold(ctx, status.Identity, nil)
	case shown && status.Stage == upstream.Waiting && status.Left == 0:
		err = l.abandon(ctx, func() error { return l.fail(ctx, upstream.Fail(upstream.NotStarted, "no app took the order in time")) })
	}
	return status, err
}

// renew replaces an order that no app took. It says so first, so that polls racing with it start no order of their own.
func (l *Login) renew(ctx context.Context) (upstream.Progress, error) {
	a := l.Attempt
	a.State, a.Renewing = nil, now()
	a.Renewals++
	if err := l.save(ctx); err != nil {
		return upstream.Progress{}, err
	}
	// A page that reloads meanwhile must not leave the others waiting out the lease.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), renewalLease)
	defer cancel()
	return l.order(ctx)
}

// Extend gives the person more time to scan or tap.
func (l *Login) Extend(ctx context.Context) error {
	if l.Phase() != Waiting {
		return ErrWrongPhase
	}
	// This write overtakes any renewal under way, so the next poll must not wait for that.
	l.Attempt.ShowUntil, l.Attempt.Renewals, l.Attempt.Renewing = after(showFor), 0, 0
	l.extendDeadline()
	return l.save(ctx)
}
