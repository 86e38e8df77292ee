// Package expiring is an in-memory store whose values expire. The simulators keep orders and tokens in it.
package expiring

import (
	"iter"
	"slices"
	"time"
)

// maxEntries bounds the memory used under load. When a store is full, its oldest entries are dropped early.
const maxEntries = 50_000

// A Store keeps values in the order in which they were added, each until it expires. The zero value is an empty
// store. It is not safe for concurrent use.
type Store[T any] struct {
	byKey map[string]*entry[T]
	queue []*entry[T] // oldest first
}

type entry[T any] struct {
	keys    []string
	value   T
	expires time.Time
}

// Add stores a value under each of the keys, for the duration keep. It first drops entries that have expired,
// and the oldest if the store is full.
func (s *Store[T]) Add(now time.Time, keep time.Duration, value T, keys ...string) {
	for len(s.queue) > 0 && (len(s.queue) >= maxEntries || !now.Before(s.queue[0].expires)) {
		for _, key := range s.queue[0].keys {
			delete(s.byKey, key)
		}
		s.queue[0] = nil
		s.queue = s.queue[1:]
	}
	if s.byKey == nil {
		s.byKey = map[string]*entry[T]{}
	}
	e := &entry[T]{keys: keys, value: value, expires: now.Add(keep)}
	s.queue = append(s.queue, e)
	for _, key := range keys {
		s.byKey[key] = e
	}
}

// Get returns the value stored under key, unless it has expired.
func (s *Store[T]) Get(now time.Time, key string) (value T, ok bool) {
	if e := s.byKey[key]; e != nil && now.Before(e.expires) {
		return e.value, true
	}
	return value, false
}

// Expire makes the value stored under key expire at once, under all of its keys.
func (s *Store[T]) Expire(key string) {
	if e := s.byKey[key]; e != nil {
		e.expires = time.Time{}
	}
}

// NewestFirst yields the values that have not expired, newest first.
func (s *Store[T]) NewestFirst(now time.Time) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, e := range slices.Backward(s.queue) {
			if now.Before(e.expires) && !yield(e.value) {
				return
			}
		}
	}
}
