package login

import (
	"context"

	"portvakt/upstream"
)

// An eID takes one order at a time for a person, and ends both if it gets two. So before a browser
// starts an order, the orders that it left in earlier logins are ended if they would clash with it.

// MayClash reports whether the attempt could stand in the way of the person's next.
func (r *Record) MayClash() bool {
	return r.Phase == Waiting || r.Phase == Redirected && r.Attempt.Pushed()
}

// Target returns whom the order is for, if that is known before an app opens it.
func (r *Record) Target() upstream.Identifier {
	if lock := r.Request.Lock; lock.Value != "" {
		return upstream.Identifier{Kind: upstream.ByNumber, Value: lock.Value}
	}
	return r.Attempt.Identifier
}

// endClashes asks each of the browser's earlier logins to yield to next, whose attempt is Starting.
func (s *Service) endClashes(ctx context.Context, next *Login, earlierIDs []string) {
	for _, id := range earlierIDs {
		if id == next.Row.ID {
			continue
		}
		err := s.inEarlierLogin(ctx, next.View, id, func(earlier *Login) error {
			if !wouldClash(earlier, next) {
				return nil
			}
			return earlier.request(ctx, Yield, shortWait)
		})
		if err != nil {
			next.Log().Warn("cannot cancel an earlier order", "error", err)
		}
	}
}

func wouldClash(earlier, next *Login) bool {
	if !earlier.MayClash() || earlier.Attempt.State == nil || earlier.Method() == nil {
		return false
	}
	a, b := earlier.Target(), next.Target()
	forTwoPeople := a.Kind == b.Kind && a.Value != b.Value
	return appOf(earlier.Method().Brand) == appOf(next.Method().Brand) && !forTwoPeople
}

// appOf names the app that an eID lives in.
func appOf(brand upstream.Brand) upstream.Brand {
	if brand == upstream.FrejaOrgID {
		return upstream.Freja
	}
	return brand
}
