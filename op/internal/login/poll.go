package login

import (
	"context"
	"errors"
	"time"

	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// showFor is how long a QR code or an app link is offered, unless the person asks for more.
	showFor = 3 * time.Minute
	// An attempt may renew its order spareRenewals times, and once more for each renewalGap
	// that it has lasted. That stops an order that dies at once from being replaced for ever.
	spareRenewals = 10
	renewalGap    = 15 * time.Second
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
	// LinkSpent says that AppLink must no longer be offered.
	LinkSpent bool
}

// Poll asks how the order stands, and moves the login on if it has ended. A poll that changes nothing writes nothing,
// unless it is the order's turn to be collected.
func (l *Login) Poll(ctx context.Context) (Status, error) { return l.watch(ctx, showing) }

// A purpose is why an order is polled.
type purpose int

const (
	showing purpose = iota
	// These two may end the order on the answer, which must then be the latest. When leaving, no page is there to show a new order on.
	replacing
	leaving
)

func (l *Login) watch(ctx context.Context, why purpose) (Status, error) {
	status, err := l.poll(ctx, why)
	status.LinkSpent = err == nil && l.linkSpent(status)
	return status, err
}

func (l *Login) poll(ctx context.Context, why purpose) (Status, error) {
	if l.Phase != Waiting {
		return Status{}, ErrWrongPhase
	}
	var (
		status      Status
		answer, err error
	)
	// fresh says that the answer is that of this moment.
	before, fresh := l.Attempt.Seen, true
	shown, watched := l.Attempt.Identifier.Kind == "", why != leaving
	// This is settled before the question, so that no order is given up on an answer from before its time ran out.
	timeIsUp := shown && l.timeLeft() == 0 && !l.Attempt.linkInFlight()
	switch {
	case l.Attempt.State == nil:
		if status.Left = l.timeLeft(); watched && since(l.Attempt.Renewing) > renewalLease {
			status.Progress, err = l.renew(ctx)
		}
		return status, err
	case l.route().Collector == nil:
		status.Progress, answer, err = l.look(ctx, timeIsUp || why != showing)
	default:
		if fresh, err = l.collect(ctx); err == nil && l.Phase == Waiting {
			status.Progress, answer = l.lastSeen()
		}
	}
	if err != nil || l.Phase != Waiting {
		return Status{}, err
	}

	a := l.Attempt
	status.Left = l.timeLeft()
	reason, ended := upstream.ReasonOf(answer)
	switch {
	case ctx.Err() == nil && l.isOutage(answer, fresh) && l.maySwitch():
		if status.Unreachable = !watched; watched {
			status.Progress, err = l.switchRoute(ctx, answer)
			status.Left = max(status.Left, showAfterSwitch)
		}
	case ended && reason == upstream.NotStarted && shown && status.Left > 0 && a.Renewals < spareRenewals+int(since(a.Started)/renewalGap):
		if !watched {
			return Status{Progress: upstream.Progress{Stage: upstream.Waiting}}, nil
		}
		status.Progress, err = l.renew(ctx)
	case reason == upstream.NotStarted && before.Silent != 0:
		err = l.then(ctx, l.giveUp(upstream.Unavailable))
	case ended:
		err = l.then(ctx, l.fail(answer))
	case answer != nil:
		status.Unreachable = true
	case status.Identity != nil:
		err = l.then(ctx, l.accept(status.Identity))
	case fresh && timeIsUp && status.Stage == upstream.Waiting && status.Left == 0:
		err = l.then(ctx, l.giveUp(before.blame(upstream.NotStarted)))
	}
	return status, err
}

func (l *Login) timeLeft() time.Duration { return max(0, -since(min(l.Attempt.ShowUntil, l.Deadline))) }

// renew replaces an order that no app took. It takes a lease first, so that polls racing with it start no order of their own.
func (l *Login) renew(ctx context.Context) (upstream.Progress, error) {
	lease := now()
	l.Attempt.State, l.Attempt.Seen, l.Attempt.Renewing = nil, sighting{}, lease
	l.Attempt.Renewals++
	l.Attempt.Renewed = lease
	if err := l.commit(ctx); err != nil {
		return upstream.Progress{}, err
	}
	// A page that reloads meanwhile must not leave the others waiting out the lease.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), renewalLease)
	defer cancel()
	placed := l.place(ctx)
	err := l.insist(ctx, func() error {
		if l.Phase != Waiting || l.Attempt.Renewing != lease {
			return ErrWrongPhase
		}
		return l.take(placed)
	})
	if err != nil {
		l.withdraw(ctx, placed)
	}
	return placed.progress, err
}

// insist commits moves that carry something dear, such as a new order. If a rival has
// written first, it makes them again on the login as it now is, so they must check that they still apply.
func (l *Login) insist(ctx context.Context, moves func() error) error {
	err := l.then(ctx, moves())
	for races := 0; errors.Is(err, storage.ErrStale) && races < maxRaces; races++ {
		var current *Login
		if current, err = l.service.Load(ctx, l.view, l.row.ID); err == nil {
			*l = *current
			err = l.then(ctx, moves())
		}
	}
	return err
}

// Extend gives the person more time to scan or tap.
func (l *Login) Extend(ctx context.Context) error {
	if l.Phase != Waiting {
		return ErrWrongPhase
	}
	l.Attempt.ShowUntil = after(showFor)
	l.extendDeadline()
	return l.commit(ctx)
}
