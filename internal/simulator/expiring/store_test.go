package expiring

import (
	"strconv"
	"testing"
	"time"
)

func TestStoreStaysBounded(t *testing.T) {
	var s Store[int]
	now := time.Now()
	for i := range maxEntries + 10 {
		s.Add(now, time.Minute, i, strconv.Itoa(i))
	}
	if _, ok := s.Get(now, "9"); ok || len(s.byKey) != maxEntries {
		t.Errorf("a full store has %d keys, and the oldest: %v", len(s.byKey), ok)
	}
	s.Add(now.Add(time.Minute), time.Minute, 0, "new")
	if len(s.byKey) != 1 || len(s.queue) != 1 {
		t.Errorf("%d keys and %d entries outlive their time", len(s.byKey)-1, len(s.queue)-1)
	}
}
