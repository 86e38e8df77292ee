package remote

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/testonly/assert"
)

func TestACopyOutlastsAnOutageButNotARefusalOrItsExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fetches int
		var fault error
		cache := NewCache(slog.New(slog.DiscardHandler), func(context.Context) (int, time.Time, error) {
			fetches++
			return fetches, time.Now().Add(time.Hour), fault
		})
		after := func(wait time.Duration, err error) any {
			time.Sleep(wait)
			fault = err
			value, err := cache.Get(t.Context())
			if err != nil {
				return err
			}
			return value
		}
		refused := errors.New("status 404")
		assert.Same(t, "at first", after(0, nil), 1)
		assert.Same(t, "a minute later", after(time.Minute, nil), 1)
		assert.Same(t, "once it is old", after(refreshAfter, nil), 2)
		assert.Same(t, "in an outage", after(refreshAfter, ErrUnavailable), 2)
		assert.Same(t, "in an outage, once it has expired", after(time.Hour, ErrUnavailable), any(ErrUnavailable))
		assert.Same(t, "after the outage", after(time.Second, nil), 5)
		assert.Same(t, "when it is refused", after(refreshAfter, refused), any(refused))
		assert.Same(t, "in an outage after that", after(time.Second, ErrUnavailable), any(ErrUnavailable))
	})
}
