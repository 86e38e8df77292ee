// Package ratelimit counts events per network address, in bounded memory.
package ratelimit

import (
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxKeys bounds each of the two generations. Whoever can flush them has that many addresses to spend anyway.
	maxKeys = 1 << 15
	// ipv6Prefix is the least that one subscriber is given.
	ipv6Prefix = 64
)

type key struct {
	network netip.Addr
	name    string
}

// A Limiter allows so many events a minute for each address and name.
type Limiter struct {
	perMinute int

	mu sync.Mutex
	// A bucket that has lain a minute in old is full again, and can be forgotten.
	young, old map[key]*rate.Limiter
	turned     time.Time
}

// New returns a Limiter. With perMinute 0 it allows everything.
func New(perMinute int) *Limiter { return &Limiter{perMinute: perMinute} }

// Take counts an event, and reports whether it is within the limit.
func (l *Limiter) Take(address netip.Addr, name string) bool {
	if l.perMinute == 0 {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now, k := time.Now(), keyOf(address, name)
	if len(l.young) >= maxKeys || now.Sub(l.turned) > time.Minute {
		l.young, l.old, l.turned = map[key]*rate.Limiter{}, l.young, now
	}
	bucket := l.find(k)
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(l.perMinute)/60, l.perMinute)
	}
	l.young[k] = bucket
	return bucket.AllowN(now, 1)
}

// Exhausted reports whether Take would refuse, and counts nothing.
func (l *Limiter) Exhausted(address netip.Addr, name string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket := l.find(keyOf(address, name))
	return bucket != nil && bucket.Tokens() < 1
}

func (l *Limiter) find(k key) *rate.Limiter {
	if bucket := l.young[k]; bucket != nil {
		return bucket
	}
	return l.old[k]
}

func keyOf(address netip.Addr, name string) key {
	if address = address.Unmap(); address.Is6() {
		address = netip.PrefixFrom(address, ipv6Prefix).Masked().Addr()
	}
	return key{address, name}
}
