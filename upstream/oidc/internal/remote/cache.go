package remote

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"portvakt/upstream/internal/wire"
)

const (
	// refreshAfter is how long a document is used before it is fetched again.
	refreshAfter = 5 * time.Minute
	// maxAge is how long a document stays in use while its server is unavailable.
	maxAge = 24 * time.Hour
)

// A Fetch gets a document. expires is the time after which it must not be used, or zero if it names none.
type Fetch[V any] func(ctx context.Context) (value V, expires time.Time, err error)

// A Cache holds one document, such as a provider's metadata or its keys. It is safe for concurrent use.
type Cache[V any] struct {
	fetch Fetch[V]
	log   *slog.Logger
	// calls lets those who need the document at the same time share one fetch.
	calls *wire.Memo[struct{}, V]
	last  atomic.Pointer[entry[V]]
}

type entry[V any] struct {
	value              V
	refreshAt, expires time.Time
}

// NewCache returns an empty Cache. It fetches nothing until it is asked.
func NewCache[V any](log *slog.Logger, fetch Fetch[V]) *Cache[V] {
	return &Cache[V]{fetch: fetch, log: log, calls: wire.NewMemo[struct{}, V](0, 1)}
}

// Get returns the document, and fetches it first if the last copy is old. If the server is then unavailable, a copy that
// has not expired is used. If the server refuses, it is not: the document may have been withdrawn.
func (c *Cache[V]) Get(ctx context.Context) (V, error) {
	last := c.last.Load()
	if last.isUsable() && time.Now().Before(last.refreshAt) {
		return last.value, nil
	}
	value, err := c.Refresh(ctx)
	if errors.Is(err, ErrUnavailable) && last.isUsable() {
		c.log.Warn("a document cannot be fetched again, so the last copy stays in use", "error", err)
		c.last.CompareAndSwap(last, &entry[V]{last.value, time.Now().Add(refreshAfter), last.expires})
		return last.value, nil
	}
	return value, err
}

// Refresh fetches the document now.
func (c *Cache[V]) Refresh(ctx context.Context) (V, error) {
	return c.calls.Do(ctx, struct{}{}, func(ctx context.Context) (V, error) {
		value, expires, err := c.fetch(ctx)
		if err != nil {
			if !errors.Is(err, ErrUnavailable) {
				c.last.Store(nil)
			}
			return value, err
		}
		now := time.Now()
		if expires.IsZero() || expires.After(now.Add(maxAge)) {
			expires = now.Add(maxAge)
		}
		c.last.Store(&entry[V]{value, now.Add(refreshAfter), expires})
		return value, nil
	})
}

func (e *entry[V]) isUsable() bool { return e != nil && time.Now().Before(e.expires) }
