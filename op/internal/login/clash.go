package login

import (
	"context"
	"errors"
	"log/slog"

	"portvakt/internal/cluster"
	"portvakt/storage"
	"portvakt/upstream"
)

// HasOrder reports whether the attempt has an order that could stand in the way of the person's next.
func (l *Login) HasOrder() bool {
	return l.Phase == Waiting || l.Phase == Away && l.Attempt.Identifier.Kind != ""
}

// clearWay cancels the orders that the same browser left in earlier logins, where they would clash with
// the attempt that is Starting: an eID takes one order at a time for a person, and ends both if it gets two.
func (l *Login) clearWay(ctx context.Context, earlier []string) {
	for _, id := range earlier {
		if id == l.row.ID {
			continue
		}
		if err := l.service.revisit(ctx, l.view, id, func(other *Login) error { return other.yieldTo(ctx, l) }); err != nil {
			l.warn(ctx, "cannot cancel an earlier order", slog.Any("error", err))
		}
	}
}

// revisit takes a step in one of the browser's earlier logins, if that is still there.
func (s *Service) revisit(ctx context.Context, view *cluster.View, id string, step func(*Login) error) error {
	_, err := untilWon(func() (*Login, error) {
		l, err := s.Load(ctx, view, id)
		if err != nil {
			return nil, err
		}
		return l, step(l)
	})
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	return err
}

func (l *Login) yieldTo(ctx context.Context, next *Login) error {
	if !l.HasOrder() || appOf(l.Method().Brand) != appOf(next.Method().Brand) || differ(l.target(), next.target()) {
		return nil
	}
	taken := l.target().Kind != ""
	if l.Phase == Waiting && l.Attempt.State != nil {
		// This also keeps an approval that nobody has fetched yet.
		status, err := l.poll(ctx, leaving)
		if err != nil || l.Phase != Waiting {
			return err
		}
		taken = taken || status.Stage != upstream.Waiting && !status.Unreachable
	}
	// A QR code that nobody has scanned is in nobody's way.
	if !taken {
		return nil
	}
	return l.then(ctx, l.giveUp(Abandoned))
}

// target is whom the order is for, if that is known before an app takes it.
func (l *Login) target() upstream.Identifier {
	if lock := l.Request.Lock; lock.Value != "" {
		return upstream.Identifier{Kind: upstream.ByNumber, Value: lock.Value}
	}
	return l.Attempt.Identifier
}

// differ reports whether a and b are known to be two people.
func differ(a, b upstream.Identifier) bool { return a.Kind == b.Kind && a.Value != b.Value }

// appOf names the app that an eID lives in.
func appOf(brand upstream.Brand) upstream.Brand {
	if brand == upstream.FrejaOrgID {
		return upstream.Freja
	}
	return brand
}
