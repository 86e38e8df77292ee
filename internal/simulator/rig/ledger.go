package rig

import (
	"iter"
	"slices"
	"time"
)

// ledgerSize bounds memory under load: beyond it the oldest entries go early.
const ledgerSize = 50_000

// Ledger keeps values until their time is up, in order of arrival. The zero
// value is empty. The caller does the locking.
type Ledger[T any] struct {
	byKey map[string]*entry[T]
	queue []*entry[T] // oldest first
}

type entry[T any] struct {
	keys  []string
	value T
	until time.Time
}

// Add stores a value under each of its keys, and drops old entries.
func (l *Ledger[T]) Add(now time.Time, keep time.Duration, value T, keys ...string) {
	for len(l.queue) > 0 && (len(l.queue) >= ledgerSize || !now.Before(l.queue[0].until)) {
		for _, key := range l.queue[0].keys {
			delete(l.byKey, key)
		}
		l.queue[0] = nil
		l.queue = l.queue[1:]
	}
	if l.byKey == nil {
		l.byKey = map[string]*entry[T]{}
	}
	e := &entry[T]{keys: keys, value: value, until: now.Add(keep)}
	l.queue = append(l.queue, e)
	for _, key := range keys {
		l.byKey[key] = e
	}
}

// Get returns the value under a key, unless its time is up.
func (l *Ledger[T]) Get(now time.Time, key string) (value T, ok bool) {
	if e := l.byKey[key]; e != nil && now.Before(e.until) {
		return e.value, true
	}
	return value, false
}

// Forget ends an entry's time at once.
func (l *Ledger[T]) Forget(key string) {
	if e := l.byKey[key]; e != nil {
		e.until = time.Time{}
	}
}

// Newest yields the live values, newest first.
func (l *Ledger[T]) Newest(now time.Time) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, e := range slices.Backward(l.queue) {
			if now.Before(e.until) && !yield(e.value) {
				return
			}
		}
	}
}
