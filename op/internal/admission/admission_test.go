package admission

import (
	"runtime"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/testonly/assert"
)

// ask has a hundred people ask once each, spread over a second.
func ask(c *Count, first int, delay time.Duration) {
	for i := range 100 {
		c.Ask(strconv.Itoa(first+i), delay)()
		time.Sleep(window / 100)
	}
}

func people(c *Count) int {
	n, _ := c.Figures()
	return n
}

func lets(start func() func()) bool {
	done := start()
	if done != nil {
		done()
	}
	return done != nil
}

func TestPeopleCountOnceAndOnlyWhileTheyAsk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(101, noOrders)
		for range 5 {
			ask(c, 0, 0)
			assert.Same(t, "the crowd", people(c), 100)
		}
		for range 1000 {
			c.Ask("0", 0)()
		}
		assert.Same(t, "room, though one asks often", lets(c.Enter), true)
		c.Join("new")
		c.Join("new")
		assert.Same(t, "with a newcomer", people(c), 101)
		assert.Same(t, "room for another", lets(c.Enter), false)
		assert.Same(t, "room for a retry", lets(c.Proceed), true)
		time.Sleep(3 * window)
		assert.Same(t, "once all have left", people(c), 0)
	})
}

func TestAReplicaCountsItsShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(0, noOrders)
		for second := range 9 {
			ask(c, second%3*100, 0)
			assert.Same(t, "a third of 300", people(c), 100)
		}
		assert.Same(t, "room without a limit", lets(c.Enter), true)
	})
}

func TestWhoeverChoosesOrIsUnansweredStillCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(10, noOrders)
		answered := c.Ask("slow", 0)
		c.Expect("choosing")
		time.Sleep(timeToChoose)
		assert.Same(t, "while one chooses", people(c), 2)
		time.Sleep(time.Minute)
		assert.Same(t, "while the answer is slow", people(c), 1)
		answered()
		time.Sleep(3 * window)
		assert.Same(t, "afterwards", people(c), 0)
	})
}

func TestAReplicaThatIsBehindIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(1000, noOrders)
		c.Ask("alone", time.Minute)()
		assert.Same(t, "room after one late request", lets(c.Enter), true)
		ask(c, 0, time.Second)
		assert.Same(t, "room while all are late", lets(c.Enter), false)
		assert.Same(t, "room for a retry", lets(c.Proceed), true)
		ask(c, 0, 0)
		assert.Same(t, "room once it has caught up", lets(c.Enter), true)
	})
}

func TestACrowdThatTheProcessorCannotServeGrowsNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, short := New(1000, noOrders), true
		c.wasShort = func() bool { return short }
		second := func(people int) {
			for i := range people {
				c.Ask(strconv.Itoa(i), 0)()
			}
			time.Sleep(window)
		}
		for range 3 {
			second(manyPeople - 1)
			assert.Same(t, "room while few are waiting", lets(c.Enter), true)
		}
		for _, short = range []bool{true, false, true, false, true} {
			second(manyPeople)
			assert.Same(t, "room while every other second is short", lets(c.Enter), true)
		}
		second(manyPeople)
		assert.Same(t, "room after two short ones", lets(c.Enter), false)
		assert.Same(t, "room for a retry", lets(c.Proceed), true)
		for _, short = range []bool{false, true, false} {
			second(manyPeople)
			assert.Same(t, "room while good seconds come singly", lets(c.Enter), false)
		}
		second(manyPeople)
		assert.Same(t, "room after two good ones", lets(c.Enter), true)
	})
}

func TestTheProcessorIsShortWhileWorkQueuesForIt(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	// Each worker has a turn of the given length, and then goes to the back of the queue.
	work := func(workers, turns int, length time.Duration) {
		var all sync.WaitGroup
		for range workers {
			all.Go(func() {
				for range turns {
					for began := time.Now(); time.Since(began) < length; {
						runtime.KeepAlive(began)
					}
					runtime.Gosched()
				}
			})
		}
		all.Wait()
	}
	var p processor
	p.wasShort()
	work(50, 16, time.Millisecond)
	assert.Same(t, "short behind fifty others", p.wasShort(), true)
	work(2, 400, 0)
	assert.Same(t, "short afterwards", p.wasShort(), false)
}

func TestABurstOfStartsIsBounded(t *testing.T) {
	c := New(40, noOrders)
	var started []func()
	for _, start := range []func() func(){c.Enter, c.Proceed} {
		for range 100 {
			if done := start(); done != nil {
				started = append(started, done)
			}
		}
	}
	_, turnedAway := c.Figures()
	assert.Same(t, "starts at once, and those turned away", [2]int{len(started), turnedAway}, [2]int{16, 184})
	for _, done := range started {
		done()
	}
	assert.Same(t, "room once they are done", lets(c.Enter), true)
}

func TestStartsAtASilentServiceLeaveRoomForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(40, noOrders)
		var started []func()
		for range 10 {
			started = append(started, c.Enter())
		}
		assert.Same(t, "room at first", lets(c.Enter), false)
		time.Sleep(2 * window)
		assert.Same(t, "people once they only wait", people(c), 10)
		for _, done := range started {
			done()
			done()
		}
		assert.Same(t, "people afterwards", people(c), 0)
	})
}

func TestAStalledDatabaseDoesNotEmptyTheCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(100, noOrders)
		ask(c, 0, 0)
		var stuck []func()
		for i := range 100 {
			stuck = append(stuck, c.Load(strconv.Itoa(i)))
		}
		assert.Same(t, "people as it begins", people(c), 100)
		time.Sleep(4 * window)
		assert.Same(t, "room while it lasts", lets(c.Enter), false)
		for _, done := range stuck {
			done()
		}
		assert.Same(t, "people once all have given up", people(c), 0)
	})
}

func TestTabsThatWaitForTheDatabaseAreOnePerson(t *testing.T) {
	c := New(100, noOrders)
	first, second := c.Load("login"), c.Load("login")
	assert.Same(t, "people with two tabs", people(c), 1)
	first()
	assert.Same(t, "people while one tab still waits", people(c), 1)
	second()
	assert.Same(t, "people afterwards", people(c), 0)
}

func noOrders() int { return 0 }

func TestOrdersWhosePagesAreAsleepTakeRoom(t *testing.T) {
	orders := 10
	c := New(10, func() int { return orders })
	assert.Same(t, "room for a newcomer, and for a retry", []bool{lets(c.Enter), lets(c.Proceed)}, []bool{false, true})
	orders--
	assert.Same(t, "room once an order has ended", lets(c.Enter), true)
}
