package login

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/cluster"
	"portvakt/storage"
)

const (
	// shortWait is how long a request waits for the watcher if it can answer without it.
	shortWait = 3 * time.Second
	// longWait is for a request that cannot. It outlasts a poll that hangs, and the adoption of an order whose replica has died.
	longWait = 16 * time.Second
)

// An Action is something that a browser wants done with an order. It is stored for the order's watcher,
// which asks the vendor once more before it acts. An approval that it finds wins over every action but
// Cancel. It is stored under these names.
type Action string

// The actions.
const (
	// Renew is from a page that has nothing usable to show. It leads to a new order, or to the end of the attempt.
	Renew Action = "renew"
	// RenewLink replaces an order whose app link is too old to be tapped.
	RenewLink Action = "renew_link"
	// Yield ends the attempt if its order would clash with one that the same browser is about to start.
	Yield Action = "yield"
	// Leave ends the attempt, and leads back to the choice of method.
	Leave Action = "leave"
	// Cancel ends the login. It is also what a logout asks for.
	Cancel Action = "cancel"
)

// outranks reports whether a replaces other as the pending action. Every action outranks the empty one.
func (a Action) outranks(other Action) bool {
	ranking := []Action{Renew, RenewLink, Yield, Leave, Cancel}
	return slices.Index(ranking, a) > slices.Index(ranking, other)
}

// Renews reports whether the action asks for a new order.
func (a Action) Renews() bool { return a == Renew || a == RenewLink }

// EndsAttempt reports whether the action ends the attempt whatever stage its pending order is at.
func (a Action) EndsAttempt() bool { return a.outranks(Yield) }

// HasOrder reports whether the login has an order that may be alive at the vendor.
func (r *Record) HasOrder() bool { return r.Phase == Waiting && r.Attempt.State != nil }

// IsWatched reports whether the login needs a watcher: it has an order, or a page has asked for a new one.
func (l *Login) IsWatched() bool {
	if l.Phase != Waiting {
		return false
	}
	// The operator may have removed the method, and then nobody can ask about the order.
	if route := l.Route(); route == nil || route.Poller == nil {
		return false
	}
	return l.HasOrder() || l.Attempt.Pending != ""
}

// request has an action carried out: by the watcher if it concerns an order, and otherwise at once.
// It waits up to limit for the watcher. After that the action stays pending, and the login is still Waiting.
func (l *Login) request(ctx context.Context, action Action, limit time.Duration) error {
	txn := l.Txn
	err := l.Update(ctx, func() error {
		needsWatcher := l.IsWatched() || l.Phase == Waiting && action.Renews()
		switch {
		case l.Txn != txn && !action.outranks(Leave):
			// The action was meant for an attempt that another tab has left since.
			return ErrWrongPhase
		case !needsWatcher:
			return l.CarryOut(action)
		case action.outranks(l.Attempt.Pending):
			l.Attempt.Pending = action
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.waitFor(ctx, limit, func() bool { return !l.IsWatched() || l.Attempt.Pending == "" })
}

// CarryOut makes the change that an action calls for, in a login whose order has ended or that has none.
// It changes nothing if the action no longer applies.
func (l *Login) CarryOut(action Action) error {
	switch {
	case action == Cancel:
		return l.refuse()
	case l.Phase == Approved && l.Attempt.Handoff == nil:
		// The approval wins, unless another browser brought it.
		return nil
	case action == Leave && l.Phase.Open():
		return l.backToChoice()
	case action == Yield && (l.Phase == Waiting || l.Phase == Redirected):
		return l.giveUp(Abandoned)
	}
	return nil
}

// Refuse ends the login, so that its client can be told its Refusal. An approval that has yet to give a code goes only to the audit trail.
func (l *Login) Refuse(ctx context.Context) error {
	if l.Phase == Refused {
		return nil
	}
	return l.request(ctx, Cancel, shortWait)
}

// EndForLogout cancels a login, or takes back a code that has not been redeemed. After a
// logout, the next person at the browser could otherwise go on with it from the history.
func (s *Service) EndForLogout(ctx context.Context, view *cluster.View, id string) error {
	return s.inEarlierLogin(ctx, view, id, func(l *Login) error {
		if l.Phase.Open() {
			if err := l.request(ctx, Cancel, shortWait); !errors.Is(err, ErrWrongPhase) {
				return err
			}
			// Another request has just given the login its code.
		}
		return l.Update(ctx, func() error {
			if l.Phase != Issued {
				return ErrWrongPhase
			}
			return l.Move(Revoked)
		})
	})
}

// inEarlierLogin takes a step in one of a browser's earlier logins. It is no error if that login is gone or has moved on.
func (s *Service) inEarlierLogin(ctx context.Context, view *cluster.View, id string, step func(*Login) error) error {
	l, err := s.Load(ctx, view, id)
	if err == nil {
		err = step(l)
	}
	if errors.Is(err, storage.ErrNotFound) || errors.Is(err, ErrWrongPhase) {
		return nil
	}
	return err
}
