// Package recent remembers the results of pure functions for as long as they keep being asked for.
package recent

import (
	"sync"
	"time"
)

// lasts outlasts the pause between two requests from a waiting page. An entry is forgotten after one to two of these without use.
const lasts = 5 * time.Second

// A Map is safe for concurrent use, and its zero value is ready. Nothing tells it of a change, so a key must settle its value.
type Map[V any] struct {
	mu sync.Mutex
	// entries is nil while no sweep is due.
	entries map[string]*entry[V]
}

type entry[V any] struct {
	value V
	// used says that it was put or asked for since the last sweep.
	used bool
}

// Get returns the value for key, and keeps it for longer.
func (m *Map[V]) Get(key string) (value V, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e, ok := m.entries[key]
	if ok {
		value, e.used = e.value, true
	}
	return value, ok
}

// Put remembers a value.
func (m *Map[V]) Put(key string, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries == nil {
		m.entries = map[string]*entry[V]{}
		time.AfterFunc(lasts, m.sweep)
	}
	m.entries[key] = &entry[V]{value, true}
}

// sweep runs by a timer, so that the last crowd's secrets do not stay until the next one comes.
func (m *Map[V]) sweep() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for key, e := range m.entries {
		if !e.used {
			delete(m.entries, key)
		}
		e.used = false
	}
	if len(m.entries) == 0 {
		m.entries = nil
		return
	}
	time.AfterFunc(lasts, m.sweep)
}
