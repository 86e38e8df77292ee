package main

import (
	"fmt"
	"sync"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/testenv"
)

// A side is one of two crowds that wait at the same time, so that a drift in the machine's speed hits both alike.
type side struct {
	*crowd
	server *testenv.Cluster
	f      figures
	spent  meter
}

func (s *side) begin() {
	s.spent = startMeter(s.server, s.PID())
	s.figures.Store(&s.f)
}

// end returns the milliseconds of CPU for one status request, which is one second of a person's wait.
func (s *side) end() (provider, database float64) {
	s.figures.Store(&figures{})
	return s.spent(float64(s.f.polls.count()))
}

// waiting compares what people at a QR page cost, with the last release.
func (r *run) waiting() {
	fmt.Printf("\n| %d waiting | CPU ms per person and second, provider + Postgres | The last release's | Ratio: provider, both | p50, p99 ms | Failed |\n|---|---|---|---|---|---|\n", r.people/6)
	other := testenv.StartCluster(r)
	for _, row := range []struct{ name, method, formerly string }{
		{"Freja", "freja", "freja"},
		{"BankID through Signicat", "bankid", "bankid"},
		{"BankID's own API, against Signicat", "bankid-direct", "bankid"},
	} {
		// Nobody may be turned away, or the two crowds would differ.
		unlimited := r.preparePortvakt("RS256")
		unlimited.Adapt = func(settings string) string { return settings + "\ncapacity: 0\n" }
		ours := &side{crowd: r.newCrowd(unlimited, row.method, proxied), server: r.postgres}
		release := &side{crowd: r.newCrowd(r.prepareRelease(other), row.formerly, proxied), server: other}
		var gathering sync.WaitGroup
		gathering.Go(func() { r.gather(row.name+", last release", release.crowd, r.people/6) })
		r.gather(row.name, ours.crowd, r.people/6)
		gathering.Wait()

		ours.begin()
		release.begin()
		r.during(ours.World, r.waitFor, func() { time.Sleep(r.waitFor) })
		provider, database := ours.end()
		theirProvider, theirDatabase := release.end()

		polls := &ours.f.polls
		r.checkTimings(row.name, polls)
		r.checkTimings(row.name+", last release", &release.f.polls)
		fmt.Printf("| %s | %.3f + %.3f | %.3f + %.3f | %.2f, %.2f | %.0f, %.0f | %d |\n", row.name, provider, database, theirProvider, theirDatabase,
			provider/theirProvider, (provider+database)/(theirProvider+theirDatabase), polls.percentile(50), polls.percentile(99), polls.failed)
		ours.disperse()
		release.disperse()
	}
}

// during runs work, under the CPU profiler if a profile is asked for.
func (r *run) during(w *harness.World, length time.Duration, work func()) {
	if r.profile == "" {
		work()
	}
	r.profiled(w, length, work)
}

// gather lets people arrive, and returns once each is polling or has been turned away.
func (r *run) gather(name string, c *crowd, people int) (turnedAway int) {
	// This pace spreads the renewals evenly over the life of an order.
	paced(people, 1+people/int(2*orderLife.Seconds()), c.arrive)
	time.Sleep(2 * time.Second)
	f := c.figures.Swap(&figures{})
	r.checkTimings(name+", arriving", &f.admitted)
	r.checkTimings(name+", gathering", &f.polls)
	return f.turnedAway.count()
}

// firstFinish is how long after the first scan logins end as fast as they begin.
const firstFinish = timeInApp + 4*time.Second

// crowded keeps a large crowd waiting, while some of it approves and as many arrive.
func (r *run) crowded() {
	fmt.Println("\n| Came to wait | Connections | Approve a second | Turned away: at first, later | Status requests, failed | p50, p99 ms | Between QR codes: p99, longest ms | Same picture again, % | Stale scans | Logins, failed | Approval to redirect: p50, p99 ms | CPU, % of a core: provider + Postgres | Peak MB |\n|---|---|---|---|---|---|---|---|---|---|---|---|---|")
	for _, row := range []struct {
		name, method string
		people       int
		// turnover is how many approve each second.
		turnover int
		reach    reach
	}{
		{"BankID's own API", "bankid-direct", r.people, 5, proxied},
		{"BankID's own API", "bankid-direct", r.people, 20, proxied},
		{"BankID's own API", "bankid-direct", r.people / 3, 50, proxied},
		{"Freja", "freja", r.people, 20, proxied},
		{"BankID's own API", "bankid-direct", r.people, 5, direct},
		{"Freja", "freja", r.people, 5, direct},
		{"Freja", "freja", r.people, 5, secure},
	} {
		name, c := fmt.Sprintf("%d, %s | %s", row.people, row.name, row.reach), r.newCrowd(r.preparePortvakt("RS256"), row.method, row.reach)
		c.warmUp()
		turnedAway := r.gather(name, c, row.people)
		var cpu, databaseCPU float64
		var turnover sync.WaitGroup
		turnover.Go(func() {
			// The meter runs while logins both begin and end.
			time.Sleep(firstFinish)
			spent, began := startMeter(r.postgres, c.PID()), time.Now()
			time.Sleep(max(r.waitFor-firstFinish, time.Second))
			// A percent of a core is a millisecond in each tenth of a second.
			cpu, databaseCPU = spent(10 * time.Since(began).Seconds())
		})
		turnover.Go(func() { paced(row.turnover*int(r.waitFor.Seconds()), row.turnover, c.arrive) })
		r.during(c.World, r.waitFor, func() { paced(row.turnover*int(r.waitFor.Seconds()), row.turnover, c.approve) })
		turnover.Wait()
		f := c.figures.Swap(&figures{})
		if f.admitted.failed > 0 {
			r.checkTimings(name+", arriving", &f.admitted)
		}
		r.checkTimings(name+", waiting", &f.polls)
		r.checkTimings(name+", finishing", &f.redirects)
		fmt.Printf("| %s | %d | %d, %d | %d, %d | %.0f, %.0f | %.0f, %.0f | %.1f | %d | %d, %d | %.0f, %.0f | %.0f + %.0f | %d |\n", name, row.turnover, turnedAway, f.turnedAway.count(),
			len(f.polls.took), f.polls.failed, f.polls.percentile(50), f.polls.percentile(99), f.gaps.percentile(99), f.gaps.percentile(100),
			100*float64(f.repeats.Load())/float64(f.gaps.count()), f.stale.Load(),
			len(f.redirects.took), f.redirects.failed, f.redirects.percentile(50), f.redirects.percentile(99),
			cpu, databaseCPU, peakMB(c.PID()))
		c.disperse()
	}
}

// overload offers twice the replica's capacity, and lets everyone who got in finish.
func (r *run) overload() {
	const name, arrivalsPerSecond = "past capacity", 200
	c := r.newCrowd(r.preparePortvakt("RS256"), "bankid-direct", proxied)
	defer c.disperse()
	c.warmUp()
	capacity := int(c.Metric("op_people_max"))
	paced(2*capacity, arrivalsPerSecond, c.arrive)
	// More keep coming while the first ones finish.
	const more, morePerSecond = 2000, 100
	var pressing sync.WaitGroup
	pressing.Go(func() { paced(more, morePerSecond, c.arrive) })
	c.approveAll()
	pressing.Wait()
	c.approveAll()
	f := c.figures.Load()
	c.figures.Store(&figures{})
	r.checkTimings(name+", arriving", &f.admitted)
	r.checkTimings(name+", turned away", &f.turnedAway)
	r.checkTimings(name+", waiting", &f.polls)
	r.checkTimings(name+", finishing", &f.redirects)
	counted := c.Metric("op_turned_away_total")

	const later = 500
	paced(later, morePerSecond, c.arrive)
	r.checkTimings(name+", afterwards", &c.figures.Load().admitted)
	fmt.Printf("\n%d people came to a replica with a capacity of %d, to log in through BankID's own API. Its peak was %d MB.\n", 2*capacity+more, capacity, peakMB(c.PID()))
	fmt.Printf("%d were let in and %d of them logged in. %d of %d status requests failed, and QR codes were %.0f ms apart at p99.\n",
		len(f.admitted.took), len(f.redirects.took), f.polls.failed, f.polls.failed+len(f.polls.took), f.gaps.percentile(99))
	fmt.Printf("%d were turned away, in %.0f ms at p50 and %.0f at p99, and the metric counted %.0f. Afterwards %d of %d were let in.\n",
		len(f.turnedAway.took), f.turnedAway.percentile(50), f.turnedAway.percentile(99), counted, len(c.present), later)
}
