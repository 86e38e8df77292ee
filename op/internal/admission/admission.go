// Package admission decides whether a replica has room for another login.
// It counts the people whom one replica is serving, so that new logins can be refused before overload breaks all of them.
//
// A person counts for as long as their waiting page keeps sending status requests. Replicas share nothing. If a page's
// requests are spread over three replicas, it counts at each for a third of the time, which is also what it costs there.
package admission

import (
	"maps"
	"sync"
	"time"
)

const (
	// window is the period over which people are counted. A waiting page sends one status request in each.
	window = time.Second
	// startWeight is how many people a login counts as while it is being started, which costs more than a status
	// request. A start that takes longer than a window is only waiting for the eID service, and then counts as one.
	// That way a service that has stopped answering does not use up the capacity that the other services need.
	startWeight = 4
	// timeToChoose is how long a place is kept for someone who is picking a method.
	timeToChoose = 5 * time.Second
	// A status request is late if it has waited longer than lateAfter. If most of a window's requests were late, and at
	// least minLateRequests, the replica admits no new logins, whatever its capacity.
	lateAfter       = 500 * time.Millisecond
	minLateRequests = 50
	// minPeopleForOverload is how many people must be waiting before a saturated CPU stops new logins. With fewer,
	// logins are not what keeps the CPU busy.
	minPeopleForOverload = 200
)

// A Controller counts the people at one replica, and admits or refuses logins. It is safe for concurrent use.
type Controller struct {
	capacity int
	// orders returns how many orders the replica follows. They cost it work even while no page asks about them.
	orders func() int
	// wasSaturated reports whether the CPU was saturated since the last call. It is called when a window ends.
	wasSaturated func() bool

	mu sync.Mutex
	// cpuOverloaded changes only when two windows in a row agree. A single window can mislead, because all the logins
	// that wait for one shared call to Freja wake up together, every other second.
	cpuOverloaded bool
	// waiting holds the logins of the current window, each with its number of unanswered requests. A login that has any
	// is carried over to the next window.
	waiting     map[string]int
	windowStart time.Time
	// windows holds the current window, and then the two before it.
	windows [3]windowStats
	// loading holds the logins that are being read, each with its number of requests.
	loading map[string]int
	// starting is the total weight of the starts under way. refused counts the starts that were not admitted.
	starting, refused int
}

type windowStats struct {
	people int
	// requests counts status requests, and late those of them that waited longer than lateAfter.
	requests, late int
	saturated      bool
}

// New returns a Controller that is full at capacity people, or at twice as many orders. It is never full if capacity is 0.
func New(capacity int, orders func() int) *Controller {
	return &Controller{
		capacity:     capacity,
		orders:       orders,
		wasSaturated: new(cpuMonitor).wasSaturated,
		waiting:      map[string]int{},
		loading:      map[string]int{},
		windowStart:  time.Now(),
	}
}

// Stats returns the number of people, and of starts that have been refused.
func (c *Controller) Stats() (people, refused int) {
	defer c.lock()()
	return c.people(), c.refused
}

// AdmitNew counts the start of a new login until done is first called. It returns nil if there is no room.
func (c *Controller) AdmitNew() (done func()) {
	defer c.lock()()
	// An order by itself costs less than half of what it does with a page that asks.
	belowCapacity := max(c.people(), c.orders()/2) < c.capacity
	keepsUp := !c.cpuOverloaded && !c.windows[0].isBehind() && !c.windows[1].isBehind()
	return c.start(belowCapacity && keepsUp)
}

// AdmitRetry is like AdmitNew, for a person whose login was admitted earlier and who now starts an attempt. It allows
// one and a half times the capacity, so that people who are already logging in can finish.
func (c *Controller) AdmitRetry() (done func()) {
	defer c.lock()()
	return c.start(c.people() < c.capacity+c.capacity/2+startWeight)
}

// start counts a start until done is called, or refuses it and returns nil. The caller must hold the lock.
func (c *Controller) start(room bool) (done func()) {
	if !room && c.capacity != 0 {
		c.refused++
		return nil
	}
	weight := startWeight
	c.starting += weight
	reduceWeight := func(to int) {
		defer c.lock()()
		to = min(to, weight)
		c.starting -= weight - to
		weight = to
	}
	timer := time.AfterFunc(window, func() { reduceWeight(1) })
	return func() {
		timer.Stop()
		reduceWeight(0)
	}
}

// Loading counts a login while a status request reads it from the database. Without this, a stalled database would make
// the replica look empty.
func (c *Controller) Loading(id string) (done func()) {
	defer c.lock()()
	c.loading[id]++
	return func() {
		defer c.lock()()
		c.loading[id]--
		if c.loading[id] == 0 {
			delete(c.loading, id)
		}
	}
}

// AddWaiting counts a login that has just begun to wait. It is added to the earlier windows too, so that it counts at
// once, whichever window has the most people.
func (c *Controller) AddWaiting(id string) {
	defer c.lock()()
	if _, known := c.waiting[id]; !known {
		c.waiting[id] = 0
		for i := range c.windows {
			c.windows[i].people++
		}
	}
}

// AddChoosing counts a login for timeToChoose, while its person picks a method.
func (c *Controller) AddChoosing(id string) {
	c.AddWaiting(id)
	time.AfterFunc(timeToChoose, c.StatusRequest(id, 0))
}

// StatusRequest counts a waiting login until the end of the window in which answered is called. A login counts as one
// person, however many requests it makes. delay is how long this request has waited for the CPU and the database.
func (c *Controller) StatusRequest(id string, delay time.Duration) (answered func()) {
	defer c.lock()()
	c.waiting[id]++
	c.windows[0].requests++
	if delay > lateAfter {
		c.windows[0].late++
	}
	return func() {
		defer c.lock()()
		c.waiting[id]--
	}
}

// people returns the highest recent count of people, plus the weight of the starts under way.
func (c *Controller) people() int {
	return max(len(c.waiting), c.windows[1].people, c.windows[2].people, len(c.loading)) + c.starting
}

func (t windowStats) isBehind() bool { return t.late >= minLateRequests && t.late > t.requests/2 }

// lock takes the mutex, and brings the windows up to date.
func (c *Controller) lock() (unlock func()) {
	c.mu.Lock()
	c.advanceWindows()
	return c.mu.Unlock
}

// advanceWindows closes the windows that have ended since the last call.
func (c *Controller) advanceWindows() {
	passed := int(time.Since(c.windowStart) / window)
	c.windowStart = c.windowStart.Add(time.Duration(passed) * window)
	saturated := passed > 0 && c.wasSaturated()
	for range min(passed, len(c.windows)) {
		c.windows[0].people = len(c.waiting)
		c.windows[0].saturated = saturated && len(c.waiting) >= minPeopleForOverload
		if c.windows[0].saturated == c.windows[1].saturated {
			c.cpuOverloaded = c.windows[0].saturated
		}
		c.windows = [3]windowStats{{}, c.windows[0], c.windows[1]}
		maps.DeleteFunc(c.waiting, func(_ string, unanswered int) bool { return unanswered == 0 })
	}
}
