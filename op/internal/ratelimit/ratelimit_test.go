package ratelimit

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// countAllowed says how many of n events are allowed.
func countAllowed(l *Limiter, address, name string, n int) (allowed int) {
	for range n {
		if l.Allow(netip.MustParseAddr(address), name) {
			allowed++
		}
	}
	return allowed
}

func TestAllowanceComesBackEvenly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(60)
		for _, c := range []struct {
			wait time.Duration
			want int
		}{{0, 60}, {0, 0}, {10 * time.Second, 10}, {49 * time.Second, 49}, {2 * time.Second, 2}, {time.Hour, 60}} {
			time.Sleep(c.wait)
			if exhausted := l.Exhausted(netip.MustParseAddr("192.0.2.1"), ""); exhausted != (c.want == 0) {
				t.Errorf("after %v Exhausted is %v", c.wait, exhausted)
			}
			if got := countAllowed(l, "192.0.2.1", "", 100); got != c.want {
				t.Errorf("after %v %d are allowed, want %d", c.wait, got, c.want)
			}
		}
	})
}

func TestWhoSharesAnAllowance(t *testing.T) {
	for _, c := range []struct {
		first, second, name string
		shared              bool
	}{
		{"192.0.2.1", "192.0.2.2", "", false},
		{"192.0.2.1", "192.0.2.1", "shop", false},
		{"192.0.2.1", "::ffff:192.0.2.1", "", true},
		{"::ffff:192.0.2.1", "::ffff:192.0.2.2", "", false},
		{"2001:db8::1", "2001:db8::ffff:ffff:ffff:ffff", "", true},
		{"2001:db8::1", "2001:db8:0:1::1", "", false},
	} {
		l := New(1)
		countAllowed(l, c.first, "", 1)
		if shared := countAllowed(l, c.second, c.name, 1) == 0; shared != c.shared {
			t.Errorf("%+v: shared is %v", c, shared)
		}
	}
}

func TestZeroAllowsEverything(t *testing.T) {
	l := New(0)
	if got := countAllowed(l, "192.0.2.1", "", 1000); got != 1000 || l.Exhausted(netip.MustParseAddr("192.0.2.1"), "") {
		t.Errorf("%d of 1000 are allowed", got)
	}
}

func TestMemoryIsBoundedAndABusyAddressIsRemembered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(1)
		countAllowed(l, "192.0.2.1", "", 1)
		address := netip.MustParseAddr("10.0.0.0")
		for i := range 5 * maxKeys {
			address = address.Next()
			l.Allow(address, "")
			if i%1000 == 0 && countAllowed(l, "192.0.2.1", "", 1) > 0 {
				t.Fatalf("%d other addresses freed one from its limit", i)
			}
			if kept := len(l.current) + len(l.previous); kept > 2*maxKeys {
				t.Fatalf("%d addresses are kept", kept)
			}
		}
		for range 2 {
			time.Sleep(time.Minute + time.Second)
			countAllowed(l, "192.0.2.1", "", 1)
		}
		if kept := len(l.current) + len(l.previous); kept > 2 {
			t.Errorf("%d addresses are kept after two quiet minutes", kept)
		}
	})
}

func TestConcurrentCallersShareOneAllowance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(100)
		var allowed atomic.Int64
		var callers sync.WaitGroup
		for range 8 {
			callers.Go(func() { allowed.Add(int64(countAllowed(l, "192.0.2.1", "", 50))) })
		}
		callers.Wait()
		if allowed.Load() != 100 {
			t.Errorf("%d are allowed, want 100", allowed.Load())
		}
	})
}
