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
	// newer is nil while no turn is due.
	newer, older map[string]V
}

// Get returns the value for key, and keeps it for longer.
func (m *Map[V]) Get(key string) (value V, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if value, ok = m.newer[key]; !ok {
		if value, ok = m.older[key]; ok {
			m.newer[key] = value
		}
	}
	return value, ok
}

// Put remembers a value.
func (m *Map[V]) Put(key string, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.newer == nil {
		m.open()
	}
	m.newer[key] = value
}

func (m *Map[V]) open() {
	m.newer = make(map[string]V, len(m.older))
	time.AfterFunc(lasts, m.turn)
}

// turn runs by a timer, so that the last crowd's secrets do not stay until the next one comes.
func (m *Map[V]) turn() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.older, m.newer = m.newer, nil; len(m.older) > 0 {
		m.open()
	}
}
