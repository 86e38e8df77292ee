package login

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"portvakt/storage"
	"portvakt/upstream"
)

// An order whose service gives its end only once is collected in turns. Whoever finds the row's
// CollectAt due moves it past the longest that a call can take, collects, stores what it learnt,
// and moves it back to when the next turn is due. Everyone else shows what was last seen.
const (
	// collectEvery is a little under two seconds, so that a page that asks each second does not just miss its turn.
	collectEvery = 1800 * time.Millisecond
	// collectGap lies between the end of one call and the start of the next.
	collectGap = time.Second
	// collectLimit ends the call. A gap later, whoever has the turn is taken to have died.
	collectLimit = 11 * time.Second

	// keepTrying is how long a service may be silent, and how long the database may refuse what was learnt.
	keepTrying = time.Minute
	retryPause = 250 * time.Millisecond
	// lateResult is how long an order that is gone waits for a replica that has its result, but could not yet store it.
	lateResult = 6 * time.Second
)

// errSilent is the answer while collects fail. It was logged by whoever collected.
var errSilent = errors.New("the last collect failed")

// A sighting is what the last poll learnt of an order. It is stored under these JSON names.
type sighting struct {
	// Stage is empty while it is Waiting.
	Stage upstream.Stage `json:"stage,omitempty"`
	// Opened says that it has been past Waiting.
	Opened bool `json:"opened,omitempty"`
	// Silent, if set, is since when polls have failed.
	Silent storage.Millis `json:"silent,omitempty"`
	// End and Cause are those of the order's Failure, which counts from EndAt.
	End   upstream.Reason `json:"end,omitempty"`
	Cause string          `json:"cause,omitempty"`
	EndAt storage.Millis  `json:"end_at,omitempty"`
}

// lastSeen answers as a Poller would, from what is stored.
func (l *Login) lastSeen() (upstream.Progress, error) {
	switch seen := l.Attempt.Seen; {
	case seen.End != "" && now() >= seen.EndAt:
		return upstream.Progress{}, upstream.Fail(seen.End, "%s", seen.Cause)
	case seen.End != "":
		return upstream.Progress{Stage: upstream.Processing}, nil
	case seen.Silent != 0:
		return upstream.Progress{Stage: seen.Stage}, errSilent
	default:
		return l.route().Collector.Show(l.Attempt.State, cmp.Or(seen.Stage, upstream.Waiting))
	}
}

// collect takes the order's turn if that is due, and reports whether it did. Otherwise it writes nothing.
func (l *Login) collect(ctx context.Context) (bool, error) {
	a, began := l.Attempt, now()
	if a.State == nil || a.Seen.End != "" || began < l.row.CollectAt {
		return false, nil
	}
	// The result must be stored even if the request that fetched it has gone.
	ctx = context.WithoutCancel(ctx)
	id, state, turn := l.row.ID, a.State, plus(began, collectLimit+collectGap)
	if won, err := l.service.Store.MoveCollect(ctx, id, l.row.CollectAt, turn); !won {
		return false, err
	}
	call, cancel := context.WithDeadline(ctx, l.callDeadline(began))
	defer cancel()
	progress, answer := l.route().Poller.Poll(call, state)
	next := max(plus(began, collectEvery), after(collectGap+time.Millisecond))

	if _, ended := upstream.ReasonOf(answer); answer != nil && !ended {
		l.warn(ctx, "a poll failed", slog.Any("error", answer))
	}
	var err error
	if progress.Identity != nil || a.Seen.after(began, progress.Stage, answer) != a.Seen {
		err = l.persist(ctx, func() error { return l.learn(state, began, progress, answer) })
	}
	log, txn := l.service.Config.Log, l.Txn
	l.service.Store.MoveCollectSoon(ctx, id, turn, next, func(err error) {
		log.Warn("cannot hand on the turn to collect", "txn", txn, "error", err)
	})
	return true, err
}

// learn takes in what a poll of the order with this state gave.
func (l *Login) learn(state upstream.State, began storage.Millis, progress upstream.Progress, answer error) error {
	if l.Phase != Waiting || !bytes.Equal(l.Attempt.State, state) {
		return ErrWrongPhase
	}
	switch failure, _ := errors.AsType[*upstream.Failure](answer); {
	case progress.Identity != nil:
		return l.accept(progress.Identity)
	case failure != nil && failure.Refused != nil:
		return l.fail(answer)
	}
	a := l.Attempt
	switch a.Seen = a.Seen.after(began, progress.Stage, answer); {
	// After an outage the order may still be alive, and would be in the way of the person's next.
	case a.Seen.End == upstream.Unavailable && !l.maySwitch():
		l.dropOrder()
	// The time to scan must not run out while there is nothing to scan.
	case a.Seen.Silent == began:
		a.ShowUntil = max(a.ShowUntil, after(keepTrying+showAfterSwitch))
	}
	return nil
}

// after returns what is known once a poll that started at began has given stage or answer.
func (s sighting) after(began storage.Millis, stage upstream.Stage, answer error) sighting {
	failure, ended := errors.AsType[*upstream.Failure](answer)
	switch gone := errors.Is(answer, upstream.ErrCollected); {
	case s.End != "" && (gone || !ended):
		// Only the order's true end replaces one that is known.
	case ended:
		if s.End, s.Cause, s.EndAt = failure.Reason, failure.Cause.Error(), 0; gone {
			s.EndAt = after(lateResult)
		}
	case answer == nil && stage == upstream.Waiting:
		return sighting{Opened: s.Opened}
	case answer == nil:
		return sighting{Stage: stage, Opened: true}
	case s.Silent == 0:
		s.Silent = began
	case since(s.Silent) > keepTrying:
		s.End, s.Cause = upstream.Unavailable, answer.Error()
	}
	return s
}

// persist is insist for what cannot be had again: it also outlasts a database that fails for a while.
func (l *Login) persist(ctx context.Context, moves func() error) error {
	err := l.insist(ctx, moves)
	for began := time.Now(); err != nil && time.Since(began) < keepTrying; {
		if errors.Is(err, ErrWrongPhase) || errors.Is(err, storage.ErrNotFound) {
			break
		}
		time.Sleep(retryPause)
		var current *Login
		if current, err = l.service.Load(ctx, l.view, l.row.ID); err == nil {
			*l = *current
			err = l.insist(ctx, moves)
		}
	}
	return err
}
