// Package admission decides whether a replica has room for another login.
// It counts the people whom one replica is serving, so that it can turn newcomers away before it fails them all.
//
// A person counts for as long as their page keeps asking. Nothing is shared between replicas: a page that asks each
// of three in turn counts at each for a third of the time, which is also what it costs there.
package admission

import (
	"maps"
	"sync"
	"time"
)

const (
	// window is how often a waiting page asks.
	window = time.Second
	// startWeight is how many people a start counts as, since it is dearer than a status request. After a window it is
	// only waiting, and counts as one, so that a silent service does not fill the replica for the others.
	startWeight = 4
	// timeToChoose is how long a place is kept for someone who is picking a method.
	timeToChoose = 5 * time.Second
	// A replica is behind, whatever its capacity, if most of a window's requests and at least manyLate were this late.
	lateAfter = 500 * time.Millisecond
	manyLate  = 50
	// It is starved if its processor is short with this many people counted. Fewer are not the cause.
	manyPeople = 200
)

// A Count is safe for concurrent use.
type Count struct {
	capacity int
	// orders returns how many orders the replica follows. They cost it work also while their pages are asleep.
	orders func() int
	// wasShort is asked when a window closes.
	wasShort func() bool

	mu sync.Mutex
	// starved changes only when two windows in a row agree, since all who wait on one call to Freja wake at once, every other second.
	starved bool
	// seen holds the logins of the present window, each with the number of reasons to keep it for the next.
	seen   map[string]int
	opened time.Time
	// windows has the present one first. Whoever joins is added to the earlier ones too.
	windows [3]tally
	// loading holds the logins that are being read, each with its number of requests.
	loading map[string]int
	// starting is the weight of the starts under way.
	starting, turnedAway int
}

type tally struct {
	people, asked, late int
	short               bool
}

// New returns a Count that is full at capacity people, or at as many orders. It is never full if capacity is 0.
func New(capacity int, orders func() int) *Count {
	return &Count{capacity: capacity, orders: orders, wasShort: new(processor).wasShort, seen: map[string]int{}, loading: map[string]int{}, opened: time.Now()}
}

// Figures returns the number of people, and of starts that have been refused.
func (c *Count) Figures() (people, turnedAway int) {
	defer c.lock()()
	return c.size(), c.turnedAway
}

// Enter counts the start of a new login until done is first called. It returns nil if there is no room.
func (c *Count) Enter() (done func()) {
	defer c.lock()()
	return c.start(max(c.size(), c.orders()) < c.capacity && !c.starved && !c.windows[0].behind() && !c.windows[1].behind())
}

// Proceed is Enter for someone who has been let in already, and for whom there is half as much room again.
func (c *Count) Proceed() (done func()) {
	defer c.lock()()
	return c.start(c.size() < c.capacity+c.capacity/2+startWeight)
}

func (c *Count) start(room bool) (done func()) {
	if !room && c.capacity != 0 {
		c.turnedAway++
		return nil
	}
	weight := startWeight
	c.starting += weight
	lighten := func(to int) {
		defer c.lock()()
		to = min(to, weight)
		c.starting, weight = c.starting-weight+to, to
	}
	slow := time.AfterFunc(window, func() { lighten(1) })
	return func() {
		slow.Stop()
		lighten(0)
	}
}

// Load counts a login until a status request has read it, so that a stalled database does not make the replica look empty.
func (c *Count) Load(id string) (done func()) {
	defer c.lock()()
	c.loading[id]++
	return func() {
		defer c.lock()()
		if c.loading[id]--; c.loading[id] == 0 {
			delete(c.loading, id)
		}
	}
}

// Join counts a login that has just begun to wait.
func (c *Count) Join(id string) {
	defer c.lock()()
	if _, known := c.seen[id]; !known {
		c.seen[id] = 0
		for i := range c.windows {
			c.windows[i].people++
		}
	}
}

// Expect counts a login that will soon begin to wait.
func (c *Count) Expect(id string) {
	c.Join(id)
	time.AfterFunc(timeToChoose, c.Ask(id, 0))
}

// Ask counts a waiting login until the end of the window in which it is answered. However often one asks, it is one person.
// delay is how long the request has waited for the processor and the database.
func (c *Count) Ask(id string, delay time.Duration) (answered func()) {
	defer c.lock()()
	c.seen[id]++
	if c.windows[0].asked++; delay > lateAfter {
		c.windows[0].late++
	}
	return func() {
		defer c.lock()()
		c.seen[id]--
	}
}

func (c *Count) size() int {
	return max(len(c.seen), c.windows[1].people, c.windows[2].people, len(c.loading)) + c.starting
}

func (t tally) behind() bool { return t.late >= manyLate && t.late > t.asked/2 }

// lock also brings the windows up to date.
func (c *Count) lock() (unlock func()) {
	c.mu.Lock()
	passed := int(time.Since(c.opened) / window)
	c.opened = c.opened.Add(time.Duration(passed) * window)
	short := passed > 0 && c.wasShort()
	for range min(passed, len(c.windows)) {
		c.windows[0].people = len(c.seen)
		c.windows[0].short = short && len(c.seen) >= manyPeople
		if c.windows[0].short == c.windows[1].short {
			c.starved = c.windows[0].short
		}
		c.windows = [3]tally{{}, c.windows[0], c.windows[1]}
		maps.DeleteFunc(c.seen, func(_ string, reasons int) bool { return reasons == 0 })
	}
	return c.mu.Unlock
}
