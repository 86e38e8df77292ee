package rig

import (
	"strconv"
	"testing"
	"time"
)

func TestLedgerStaysBounded(t *testing.T) {
	var l Ledger[int]
	now := time.Now()
	for i := range ledgerSize + 10 {
		l.Add(now, time.Minute, i, strconv.Itoa(i))
	}
	if _, ok := l.Get(now, "9"); ok || len(l.byKey) != ledgerSize {
		t.Errorf("a full ledger has %d keys, and the oldest: %v", len(l.byKey), ok)
	}
	l.Add(now.Add(time.Minute), time.Minute, 0, "new")
	if len(l.byKey) != 1 || len(l.queue) != 1 {
		t.Errorf("%d keys and %d entries outlive their time", len(l.byKey)-1, len(l.queue)-1)
	}
}
