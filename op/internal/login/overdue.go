package login

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"portvakt/internal/cluster"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

// This file ends what the clock or the operator has made overdue. That happens when a
// request next loads the login, or in EndAbandoned if no request comes.

const (
	// approvalLifetime is how long a stored approval waits for its browser.
	approvalLifetime = 5 * time.Minute
	// watcherGrace is how long after its deadline a login with an order is left to its watcher. It is needed
	// only if no replica was running at the deadline, and no vendor keeps a result for longer.
	watcherGrace = 10 * time.Minute
	// revokedApproval is the DueAt that storage gives an approval which the operator has revoked.
	revokedApproval = 1
	// parallelEnds is how many logins EndAbandoned ends at once. Ending one can take a call to a vendor.
	parallelEnds = 32
)

// dueAt returns when EndAbandoned must look at the login, or 0 if it has no attempt that needs a record.
func (l *Login) dueAt() storage.Millis {
	switch {
	case l.IsWatched():
		return millis.Add(l.Deadline, watcherGrace)
	case l.Phase == Approved && l.Row.DueAt == revokedApproval:
		return revokedApproval
	case l.Phase == Approved:
		// An approval from an earlier release has only the time that the vendor gave.
		stored := cmp.Or(l.Attempt.ApprovalStored, storage.At(l.Attempt.Identity.Time))
		return min(l.Deadline, millis.Add(stored, approvalLifetime))
	case l.Phase.underWay():
		return l.Deadline
	}
	return 0
}

// Overdue reports whether an open login, or its attempt, cannot go on: its time is up, or the operator has withdrawn what it needs.
func (l *Login) Overdue() bool {
	switch {
	case !l.Phase.Open():
		return false
	case millis.Now() >= l.Deadline, l.isWithdrawn():
		return true
	case l.Phase == Approved && millis.Now() >= l.dueAt():
		return true
	}
	return l.Attempt != nil && !l.AllowsRoute(l.Attempt.Method, l.Attempt.Route)
}

// isWithdrawn reports whether the client, as it is registered now, cannot be given what its request asked for.
func (l *Login) isWithdrawn() bool {
	return !l.isAvailable() || l.Request.Requested.HasForbiddenSigningScope(l.Client.Scopes) || l.transientHasChanged()
}

// AllowsRoute reports whether the request may use a method now, with its order at fallback if that is set.
func (l *Login) AllowsRoute(method, fallback string) bool {
	cfg := l.service.Config
	if !slices.Contains(l.Request.Methods, method) {
		return false
	}
	if fallback != "" && !cfg.AllowsRoute(l.Client, method, fallback) {
		return false
	}
	// The operator may have given the id to a method of another kind, which cannot take the login's next step.
	route := cfg.Methods[cmp.Or(fallback, method)]
	switch l.Phase {
	case Identifying:
		return route.IdentifyBy != ""
	case Redirected:
		return route.Redirector != nil
	case Waiting:
		return route.Poller != nil
	default:
		return true
	}
}

// commitOverdue ends what is overdue, and stores that. A login with an order is left alone until its watcher has closed the order.
func (l *Login) commitOverdue(ctx context.Context) error {
	if !l.Overdue() || l.IsWatched() {
		return nil
	}
	if err := l.endOverdue(); err != nil {
		return err
	}
	return l.Commit(ctx)
}

func (l *Login) endOverdue() error {
	switch {
	case l.isWithdrawn():
		return l.end(Abandoned, upstream.Rejected)
	case millis.Now() >= l.Deadline:
		return l.end(upstream.Timeout, upstream.Timeout)
	case !l.HasBrowser():
		return l.end(Abandoned, upstream.Timeout)
	case l.AllowsRoute(l.Attempt.Method, l.Attempt.Route):
		return l.Fail(upstream.Fail(upstream.Undelivered, "no browser came for the approval in time, or it was revoked"))
	}
	// The operator has taken the method or its fallback away. The person can choose another.
	if l.Phase == Approved {
		if err := l.giveUp(upstream.Undelivered); err != nil {
			return err
		}
	}
	return l.backToChoice()
}

// EndAbandoned ends the attempts that are overdue and that no request has come for, so that each has its audit record.
func (s *Service) EndAbandoned(ctx context.Context, view *cluster.View) error {
	for {
		rows, err := s.Store.DueLogins(ctx, millis.Now())
		if err != nil || len(rows) == 0 {
			return err
		}
		var group errgroup.Group
		group.SetLimit(parallelEnds)
		for i := range rows {
			group.Go(func() error {
				err := s.endAbandoned(ctx, view, &rows[i])
				if errors.Is(err, storage.ErrStale) {
					return nil
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
}

func (s *Service) endAbandoned(ctx context.Context, view *cluster.View, row *storage.Login) error {
	l, err := s.unseal(view, row)
	if err != nil || !l.Phase.underWay() {
		// The row has been tampered with.
		return s.Store.DeleteLogin(ctx, row)
	}
	l.useView(view)
	switch {
	case millis.Now() < l.dueAt():
		// An earlier release set the column by another rule. Committing corrects it.
	case millis.Now() < l.Deadline:
		err = l.endOverdue()
	default:
		err = l.end(Abandoned, upstream.Timeout)
	}
	if err != nil {
		return err
	}
	return l.Commit(ctx)
}
