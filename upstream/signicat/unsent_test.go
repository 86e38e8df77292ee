package signicat

import (
	"errors"
	"testing"

	"portvakt/upstream"
)

func TestAFailedPushSaysIfItSurelyMadeNoOrder(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		operation string
		status    int
		noOrder   bool
	}{{"token", 500, true}, {"create", 503, true}, {"create", 429, true}, {"create", 500, false}, {"create", 504, false}} {
		s := newFakeServer(t)
		s.on(c.operation, answer(c.status, "{}"))
		_, err := s.try(s.method("flow: phone"), phoneRequest())
		if wantReason(t, err, upstream.Unavailable); errors.Is(err, upstream.ErrNoOrder) != c.noOrder {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}
