package login

import (
	"context"
	"log/slog"
	"time"

	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// switchAfter is how long a service may be silent about an order that could go to a fallback,
	// and switchBy ends a call that hangs meanwhile. With startLimit, that keeps a switch within twenty seconds.
	switchAfter = 8 * time.Second
	switchBy    = 11 * time.Second
	// leastCall is for a page that comes back long after one failed poll.
	leastCall = 2 * time.Second
	// showAfterSwitch is the least time that the person gets for the new order.
	showAfterSwitch = time.Minute
)

// maySwitch reports whether an outage would move the attempt: nobody is known to have its order, and there is somewhere to go.
func (l *Login) maySwitch() bool {
	a := l.Attempt
	if !l.hasFallback() || a.Seen.Opened || a.Identifier.Kind != "" {
		return false
	}
	return len(l.routes(l.upstreamRequest())) > 1
}

// callDeadline is when a poll that begins now is given up.
func (l *Login) callDeadline(began storage.Millis) time.Time {
	if silent := l.Attempt.Seen.Silent; silent != 0 && l.maySwitch() {
		return max(plus(silent, switchBy), plus(began, leastCall)).Time()
	}
	return plus(began, collectLimit).Time()
}

// A laggingPoller's Poll can answer from news that is some seconds old. PollNow asks its service.
type laggingPoller interface {
	PollNow(ctx context.Context, state upstream.State) (upstream.Progress, error)
}

// look polls an order that is not collected in turns. It stores only that the service has fallen silent or
// answers again, and, where a fallback depends on it, that an app has the order. decisive says that the order may be ended on this answer.
func (l *Login) look(ctx context.Context, decisive bool) (progress upstream.Progress, answer, err error) {
	a, began := l.Attempt, now()
	if a.Seen.End != "" {
		progress, answer = l.lastSeen()
		return progress, answer, nil
	}
	call, cancel := context.WithDeadline(ctx, l.callDeadline(began))
	defer cancel()
	poll := l.route().Poller.Poll
	if lagging, ok := l.route().Poller.(laggingPoller); ok && decisive {
		poll = lagging.PollNow
	}
	progress, answer = poll(call, a.State)
	if _, ended := upstream.ReasonOf(answer); ended || progress.Identity != nil || answer != nil && ctx.Err() != nil {
		return progress, answer, nil
	}
	if answer != nil {
		l.warn(ctx, "a poll failed", slog.Any("error", answer))
	}
	state, seen := a.State, upstream.Progress{Stage: upstream.Waiting}
	if l.hasFallback() {
		seen.Stage = progress.Stage
	}
	if a.Seen.after(began, seen.Stage, answer) != a.Seen {
		// That the order was opened must be kept even if the page has gone.
		ctx := context.WithoutCancel(ctx)
		err = l.insist(ctx, func() error { return l.learn(state, began, seen, answer) })
	}
	if err == nil && l.Attempt.Seen.End != "" {
		progress, answer = l.lastSeen()
	}
	return progress, answer, err
}

// isOutage reports whether a poll's answer shows that the service is down. fresh says that the poll asked it.
func (l *Login) isOutage(answer error, fresh bool) bool {
	if reason, ended := upstream.ReasonOf(answer); ended {
		return reason == upstream.Unavailable
	}
	silent := l.Attempt.Seen.Silent
	return answer != nil && fresh && silent != 0 && since(silent) >= switchAfter
}

// switchRoute leaves the order for one at another service. Its state is gone from the first commit, so it can never be accepted.
func (l *Login) switchRoute(ctx context.Context, cause error) (upstream.Progress, error) {
	a, left, state := l.Attempt, l.route(), l.Attempt.State
	l.service.note(left, true)
	l.warn(ctx, "an order is left for a fallback", slog.String("route", left.ID), slog.Any("error", cause))
	a.Outages, a.ShowUntil = append(a.Outages, left.ID), max(a.ShowUntil, after(showAfterSwitch))
	// The person does not wait for a service that is down to hear of it. The copy is for the log.
	detached := &Login{Client: l.Client, service: l.service, record: record{Txn: l.Txn}}
	l.afterCommit(func(ctx context.Context) { go detached.cancelOrder(ctx, left.Poller, state) })
	return l.renew(ctx)
}

// blame returns reason, unless the service was silent when last asked: then it is no fault of the person's.
func (s sighting) blame(reason upstream.Reason) upstream.Reason {
	if s.Silent != 0 {
		return upstream.Unavailable
	}
	return reason
}
