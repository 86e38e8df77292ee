// Package ratelimit limits the rate of events per network address, with token buckets in bounded memory.
package ratelimit

import (
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxKeys is the most buckets in each of a Limiter's two maps. Someone with that many addresses can
	// push buckets out early, but gains little by it, since each of those addresses has its own allowance anyway.
	maxKeys = 1 << 15
	// ipv6Prefix is the length of the smallest network that one subscriber is given. Its addresses share a bucket.
	ipv6Prefix = 64
)

type key struct {
	network netip.Addr
	name    string
}

// A Limiter allows a number of events per minute for each address and name.
type Limiter struct {
	perMinute int

	mu sync.Mutex
	// The buckets are kept in two generations. Take puts the bucket that it uses in current. After a minute, or when
	// current is full, current becomes previous and the old previous is dropped. A bucket that has been unused
	// for a minute has refilled, so nothing is lost by dropping it.
	current, previous map[key]*rate.Limiter
	rotatedAt         time.Time
}

// New returns a Limiter. With perMinute 0 it allows everything.
func New(perMinute int) *Limiter { return &Limiter{perMinute: perMinute} }

// Allow counts an event, and reports whether it is within the limit.
func (l *Limiter) Allow(address netip.Addr, name string) bool {
	if l.perMinute == 0 {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	k := keyOf(address, name)
	if len(l.current) >= maxKeys || now.Sub(l.rotatedAt) > time.Minute {
		l.previous = l.current
		l.current = map[key]*rate.Limiter{}
		l.rotatedAt = now
	}
	bucket := l.find(k)
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(l.perMinute)/60, l.perMinute)
	}
	l.current[k] = bucket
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
	if bucket := l.current[k]; bucket != nil {
		return bucket
	}
	return l.previous[k]
}

func keyOf(address netip.Addr, name string) key {
	address = address.Unmap()
	if address.Is6() {
		address = netip.PrefixFrom(address, ipv6Prefix).Masked().Addr()
	}
	return key{address, name}
}
