package wire

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// ErrBusy means that a Memo holds as many keys as it may.
var ErrBusy = errors.New("too many calls to the upstream at once")

// A Memo lets all callers that ask for the same key share one call, and caches its result for a short time. The
// callers get the same value, and must not modify it.
type Memo[K comparable, V any] struct {
	interval time.Duration
	maxKeys  int

	mu    sync.Mutex
	calls map[K]*call[V]
}

// A call is one run of a fetch function. Its value and err are set before done is closed.
type call[V any] struct {
	start time.Time
	done  chan struct{}
	value V
	err   error
}

// NewMemo returns a Memo that keeps each result, failures too, until interval
// has passed since its call began, for at most maxKeys keys at a time.
func NewMemo[K comparable, V any](interval time.Duration, maxKeys int) *Memo[K, V] {
	return &Memo[K, V]{interval: interval, maxKeys: maxKeys, calls: map[K]*call[V]{}}
}

// Do returns the result of the running or cached call for key, and starts fetch if there is none. Cancelling ctx
// ends only this caller's wait. fetch keeps running for the other callers, and must have its own timeout.
func (m *Memo[K, V]) Do(ctx context.Context, key K, fetch func(context.Context) (V, error)) (V, error) {
	var none V
	c := m.findOrStart(ctx, key, fetch)
	if c == nil {
		return none, ErrBusy
	}
	select {
	case <-c.done:
		return c.value, c.err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// findOrStart returns the call for key, and starts one if needed. It returns nil if there is no room for another key.
func (m *Memo[K, V]) findOrStart(ctx context.Context, key K, fetch func(context.Context) (V, error)) *call[V] {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.calls[key]
	if c != nil && !m.expired(c) {
		return c
	}
	if c == nil && len(m.calls) >= m.maxKeys {
		return nil
	}
	c = &call[V]{start: time.Now(), done: make(chan struct{})}
	m.calls[key] = c
	go m.run(context.WithoutCancel(ctx), key, c, fetch)
	return c
}

// expired reports whether the call has finished and its result is too old. The timer in run also removes such a
// call, but may fire late on a busy machine.
func (m *Memo[K, V]) expired(c *call[V]) bool {
	select {
	case <-c.done:
		return time.Since(c.start) >= m.interval
	default:
		return false
	}
}

func (m *Memo[K, V]) run(ctx context.Context, key K, c *call[V], fetch func(context.Context) (V, error)) {
	defer func() {
		// This goroutine is not an HTTP handler's, so nothing else would keep a panic from ending the process.
		if cause := recover(); cause != nil {
			c.err = fmt.Errorf("the call panicked: %s", Scrub(fmt.Sprint(cause)))
		}
		close(c.done)
		time.AfterFunc(m.interval-time.Since(c.start), func() {
			m.mu.Lock()
			defer m.mu.Unlock()
			if m.calls[key] == c {
				delete(m.calls, key)
			}
		})
	}()
	c.value, c.err = fetch(ctx)
}
