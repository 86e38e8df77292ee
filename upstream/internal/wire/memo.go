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

// A Memo makes all who ask for one key share one call per interval.
// They share its value too, and must not change it.
type Memo[K comparable, V any] struct {
	interval time.Duration
	maxKeys  int

	mu    sync.Mutex
	calls map[K]*call[V]
}

// A call's value and err are set before done is closed.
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

// Do returns the result of the present call for key, starting fetch if there is none.
// ctx ends only this caller's wait: fetch goes on for the others, and must bound its own time.
func (m *Memo[K, V]) Do(ctx context.Context, key K, fetch func(context.Context) (V, error)) (V, error) {
	var none V
	c := m.present(ctx, key, fetch)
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

// present returns nil if there is no room for key.
func (m *Memo[K, V]) present(ctx context.Context, key K, fetch func(context.Context) (V, error)) *call[V] {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.calls[key]
	if c == nil && len(m.calls) < m.maxKeys || c != nil && m.expired(c) {
		c = &call[V]{start: time.Now(), done: make(chan struct{})}
		m.calls[key] = c
		go m.run(context.WithoutCancel(ctx), key, c, fetch)
	}
	return c
}

// expired does not wait for the timer in run, which is late on a busy machine.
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
		// No HTTP server stands above this goroutine to keep a panic from ending the process.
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
