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
	mu           sync.Mutex
	newer, older map[string]V
	turned       time.Time
}

// Get returns the value for key, and keeps it for longer.
func (m *Map[V]) Get(key string) (value V, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.turn()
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
	m.turn()
	m.newer[key] = value
}

func (m *Map[V]) turn() {
	if time.Since(m.turned) > lasts {
		m.older, m.newer, m.turned = m.newer, make(map[string]V, len(m.newer)), time.Now()
	}
}
