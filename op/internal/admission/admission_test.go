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

// pollForOneSecond makes one status request each for a hundred logins, spread over a second.
func pollForOneSecond(c *Controller, first int, delay time.Duration) {
	for i := range 100 {
		c.StatusRequest(strconv.Itoa(first+i), delay)()
		time.Sleep(window / 100)
	}
}

func people(c *Controller) int {
	n, _ := c.Stats()
	return n
}

func admits(start func() func()) bool {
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
			pollForOneSecond(c, 0, 0)
			assert.Same(t, "people", people(c), 100)
		}
		for range 1000 {
			c.StatusRequest("0", 0)()
		}
		assert.Same(t, "room, though one asks often", admits(c.AdmitNew), true)
		c.AddWaiting("new")
		c.AddWaiting("new")
		assert.Same(t, "with a newcomer", people(c), 101)
		assert.Same(t, "room for another", admits(c.AdmitNew), false)
		assert.Same(t, "room for a retry", admits(c.AdmitRetry), true)
		time.Sleep(3 * window)
		assert.Same(t, "once all have left", people(c), 0)
	})
}

func TestAReplicaCountsItsShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(0, noOrders)
		for second := range 9 {
			pollForOneSecond(c, second%3*100, 0)
			assert.Same(t, "a third of 300", people(c), 100)
		}
		assert.Same(t, "room without a limit", admits(c.AdmitNew), true)
	})
}

func TestWhoeverChoosesOrIsUnansweredStillCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(10, noOrders)
		answered := c.StatusRequest("slow", 0)
		c.AddChoosing("choosing")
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
		c.StatusRequest("alone", time.Minute)()
		assert.Same(t, "room after one late request", admits(c.AdmitNew), true)
		pollForOneSecond(c, 0, time.Second)
		assert.Same(t, "room while all are late", admits(c.AdmitNew), false)
		assert.Same(t, "room for a retry", admits(c.AdmitRetry), true)
		pollForOneSecond(c, 0, 0)
		assert.Same(t, "room once it has caught up", admits(c.AdmitNew), true)
	})
}

func TestASaturatedCPUStopsNewLogins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, saturated := New(1000, noOrders), true
		c.wasSaturated = func() bool { return saturated }
		second := func(people int) {
			for i := range people {
				c.StatusRequest(strconv.Itoa(i), 0)()
			}
			time.Sleep(window)
		}
		for range 3 {
			second(minPeopleForOverload - 1)
			assert.Same(t, "room while few are waiting", admits(c.AdmitNew), true)
		}
		for _, saturated = range []bool{true, false, true, false, true} {
			second(minPeopleForOverload)
			assert.Same(t, "room while every other second is short", admits(c.AdmitNew), true)
		}
		second(minPeopleForOverload)
		assert.Same(t, "room after two short ones", admits(c.AdmitNew), false)
		assert.Same(t, "room for a retry", admits(c.AdmitRetry), true)
		for _, saturated = range []bool{false, true, false} {
			second(minPeopleForOverload)
			assert.Same(t, "room while good seconds come singly", admits(c.AdmitNew), false)
		}
		second(minPeopleForOverload)
		assert.Same(t, "room after two good ones", admits(c.AdmitNew), true)
	})
}

func TestTheCPUIsSaturatedWhileWorkQueuesForIt(t *testing.T) {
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
	var p cpuMonitor
	p.wasSaturated()
	work(50, 16, time.Millisecond)
	assert.Same(t, "short behind fifty others", p.wasSaturated(), true)
	work(2, 400, 0)
	assert.Same(t, "short afterwards", p.wasSaturated(), false)
}

func TestABurstOfStartsIsBounded(t *testing.T) {
	c := New(40, noOrders)
	var started []func()
	for _, start := range []func() func(){c.AdmitNew, c.AdmitRetry} {
		for range 100 {
			if done := start(); done != nil {
				started = append(started, done)
			}
		}
	}
	_, refused := c.Stats()
	assert.Same(t, "starts at once, and those turned away", [2]int{len(started), refused}, [2]int{16, 184})
	for _, done := range started {
		done()
	}
	assert.Same(t, "room once they are done", admits(c.AdmitNew), true)
}

func TestStartsAtASilentServiceLeaveRoomForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(40, noOrders)
		var started []func()
		for range 10 {
			started = append(started, c.AdmitNew())
		}
		assert.Same(t, "room at first", admits(c.AdmitNew), false)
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
		pollForOneSecond(c, 0, 0)
		var stuck []func()
		for i := range 100 {
			stuck = append(stuck, c.Loading(strconv.Itoa(i)))
		}
		assert.Same(t, "people as it begins", people(c), 100)
		time.Sleep(4 * window)
		assert.Same(t, "room while it lasts", admits(c.AdmitNew), false)
		for _, done := range stuck {
			done()
		}
		assert.Same(t, "people once all have given up", people(c), 0)
	})
}

func TestTabsThatWaitForTheDatabaseAreOnePerson(t *testing.T) {
	c := New(100, noOrders)
	first, second := c.Loading("login"), c.Loading("login")
	assert.Same(t, "people with two tabs", people(c), 1)
	first()
	assert.Same(t, "people while one tab still waits", people(c), 1)
	second()
	assert.Same(t, "people afterwards", people(c), 0)
}

func noOrders() int { return 0 }

func TestOrdersWhosePagesAreAsleepTakeRoom(t *testing.T) {
	orders := 20
	c := New(10, func() int { return orders })
	assert.Same(t, "room for a newcomer, and for a retry", []bool{admits(c.AdmitNew), admits(c.AdmitRetry)}, []bool{false, true})
	orders--
	assert.Same(t, "room once an order has ended", admits(c.AdmitNew), true)
}
