package main

import (
	"fmt"
	"slices"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/testenv"
)

// A qrMethod is a login method that shows a QR code.
type qrMethod struct{ id, name string }

var (
	freja        = qrMethod{"freja", "Freja"}
	bankIDDirect = qrMethod{"bankid-direct", "BankID's own API"}
	signicat     = qrMethod{"bankid", "BankID through Signicat"}
)

// chosen returns those of methods that the flag -methods names.
func (r *run) chosen(methods ...qrMethod) []qrMethod {
	return slices.DeleteFunc(methods, func(m qrMethod) bool { return !slices.Contains(r.methods, m.id) })
}

// checkCrowd reports the failures in one period's figures.
func (r *run) checkCrowd(name string, f *figures) {
	r.reportFailures(name+", arriving", &f.admitted)
	r.reportFailures(name+", waiting", &f.polls)
	r.reportFailures(name+", finishing", &f.redirects)
}

// A side is one of the two builds in the waiting part, with its own crowd, nginx and Postgres server.
type side struct {
	*crowd
	name   string
	server *testenv.Cluster

	// The results. cpu is for one person and one second.
	cpu              cpuCost
	polls, redirects *timings
	failures         int
}

func (r *run) newSide(name string, w *harness.World, server *testenv.Cluster, method qrMethod) *side {
	// Nobody may be turned away, or the two crowds would differ.
	w.Settings += "\ncapacity: 0"
	s := &side{crowd: r.newCrowd(w, method.id), name: method.name + ", " + name, server: server}
	r.startProxy(s.crowd, 2*r.waitingPeople)
	return s
}

// endPeriod returns a side's figures since the last call, and reports and counts their failures.
func (r *run) endPeriod(s *side) *figures {
	f := s.takeFigures()
	r.checkCrowd(s.name, f)
	s.failures += f.failures()
	return f
}

// measureWaiting lets a side's people wait with nobody arriving or approving.
func (r *run) measureWaiting(s *side) {
	meter := startMeter(s.server, s.PID())
	time.Sleep(r.waitFor)
	s.cpu = meter.per(float64(r.waitingPeople) * r.waitFor.Seconds())
	s.polls = &r.endPeriod(s).polls
	r.requireSuccess(s.name+", waiting", s.polls)
}

// measureApprovals lets a side's people log in while as many arrive.
func (r *run) measureApprovals(s *side) {
	// At this pace each person waits for about 25 seconds, and the default crowd has 20 logins a second.
	perSecond := max(1, r.waitingPeople/25)
	s.replace(r.approvals, perSecond)
	s.redirects = &r.endPeriod(s).redirects
	r.requireSuccess(s.name+", finishing", s.redirects)
}

// waiting compares this build with the release: first what people at a QR page cost, and then how soon
// they are redirected after approving. Both run at the same time, so that a drift in the machine's speed hits them alike.
func (r *run) waiting() {
	printHeader(fmt.Sprintf("%d waiting", r.waitingPeople), "CPU ms per person and second, provider + Postgres",
		"Status request: p50, p99 ms", "Logins", "Approval to redirect: p50 (95% interval), p99 ms", "Failed")
	releaseServer := testenv.StartCluster(r)
	defer releaseServer.Stop()
	for _, method := range r.chosen(freja, bankIDDirect, signicat) {
		ours := r.newSide("this build", r.preparePortvakt("RS256"), r.postgres, method)
		release := r.newSide(r.releaseName(), r.prepareRelease(releaseServer), releaseServer, method)
		both := func(step func(*side)) {
			together(func() { step(ours) }, func() { step(release) })
		}
		both(func(s *side) {
			// Arriving over the life of an order spreads the renewals evenly.
			s.gather(r.waitingPeople, orderLife)
			r.endPeriod(s)
		})
		r.profiled(ours.World, r.waitFor, func() { both(r.measureWaiting) })
		both(r.measureApprovals)
		both((*side).close)

		for _, s := range []*side{ours, release} {
			low, high := s.redirects.medianInterval()
			fmt.Printf("| %s | %.3f + %.3f | %.1f, %.0f | %d | %.0f (%.0f–%.0f), %.0f | %d |\n",
				s.name, s.cpu.provider, s.cpu.database, s.polls.percentile(50), s.polls.percentile(99),
				s.redirects.count(), s.redirects.percentile(50), low, high, s.redirects.percentile(99), s.failures)
		}
		r.summariseWaiting(method, ours, release)
	}
}

func (r *run) summariseWaiting(method qrMethod, ours, release *side) {
	r.addFigure(method.name+": CPU for a waiting person, provider + Postgres",
		fmt.Sprintf("%.2f times the release's", ours.cpu.total()/release.cpu.total()))

	median := ours.polls.percentile(50)
	r.addTarget(method.name+": status request",
		fmt.Sprintf("median %.1f ms, p99 %.0f ms", median, ours.polls.percentile(99)),
		fmt.Sprintf("median under %d ms", maxStatusMillis), median < maxStatusMillis)

	ourDelay := ours.redirects.percentile(50) / 1000
	releaseDelay := release.redirects.percentile(50) / 1000
	r.addTarget(method.name+": approval to redirect, median",
		fmt.Sprintf("%.2f s against %.2f s: %+.2f s", ourDelay, releaseDelay, ourDelay-releaseDelay),
		fmt.Sprintf("at most %.2f s more", maxExtraRedirectSeconds), ourDelay-releaseDelay <= maxExtraRedirectSeconds)
}

// largeCrowd keeps many people waiting at this build, while a few of them approve and as many arrive.
func (r *run) largeCrowd() {
	printHeader(fmt.Sprintf("%d behind nginx", r.crowdPeople), "Turned away", "Status requests", "p50, p99 ms",
		"Between QR codes: p99, longest ms", "Same QR code again, %", "Stale scans", "Logins", "Approval to redirect: p50, p99 ms",
		"CPU, % of a core: provider + Postgres", "Failed", "Peak MB")
	for _, method := range r.chosen(freja, bankIDDirect) {
		r.largeCrowdAt(method)
	}
}

func (r *run) largeCrowdAt(method qrMethod) {
	const loginsPerSecond = 5
	c := r.newCrowd(r.preparePortvakt("RS256"), method.id)
	r.startProxy(c, r.crowdPeople)
	defer c.close()
	c.warmUp()
	c.gather(r.crowdPeople, 2*orderLife)
	gathering := c.takeFigures()
	r.checkCrowd(method.name+", gathering", gathering)

	meter := startMeter(r.postgres, c.PID())
	began := time.Now()
	r.profiled(c.World, r.waitFor, func() { c.replace(loginsPerSecond*int(r.waitFor.Seconds()), loginsPerSecond) })
	// A percent of a core is a millisecond in each tenth of a second.
	cpu := meter.per(10 * time.Since(began).Seconds())
	f := c.takeFigures()
	r.checkCrowd(method.name, f)
	r.requireSuccess(method.name+", finishing", &f.redirects)

	turnedAway := gathering.turnedAway.count() + f.turnedAway.count()
	failed := gathering.failures() + f.failures()
	peak := peakMB(c.PID())
	fmt.Printf("| %s | %d | %d | %.1f, %.0f | %.0f, %.0f | %.1f | %d | %d | %.0f, %.0f | %.0f + %.0f | %d | %d |\n",
		method.name, turnedAway, f.polls.count(), f.polls.percentile(50), f.polls.percentile(99),
		f.qrGaps.percentile(99), f.qrGaps.percentile(100), 100*float64(f.repeatedQR.Load())/float64(f.qrGaps.count()),
		f.staleScans.Load(), f.redirects.count(), f.redirects.percentile(50), f.redirects.percentile(99),
		cpu.provider, cpu.database, failed, peak)
	r.addTarget(fmt.Sprintf("%s: %d waiting behind nginx", method.name, r.crowdPeople),
		fmt.Sprintf("%d MB, %d failed, %d turned away", peak, failed, turnedAway),
		fmt.Sprintf("at most %d MB, none failed or turned away", maxCrowdMB), peak <= maxCrowdMB && failed+turnedAway == 0)
}

// overload offers twice the replica's capacity, and lets everyone who got in finish.
func (r *run) overload() {
	const (
		name                = "past capacity"
		arrivalsPerSecond   = 200
		more, morePerSecond = 2000, 100
		later               = 500
	)
	c := r.newCrowd(r.preparePortvakt("RS256"), bankIDDirect.id)
	capacity := int(c.Metric("op_people_max"))
	r.startProxy(c, 2*capacity)
	defer c.close()
	c.warmUp()
	paced(2*capacity, arrivalsPerSecond, c.arrive)
	// More keep coming while the first ones finish.
	together(func() { paced(more, morePerSecond, c.arrive) }, c.approveAll)
	c.approveAll()
	f := c.takeFigures()
	r.checkCrowd(name, f)
	r.requireSuccess(name+", turned away", &f.turnedAway)
	r.requireSuccess(name+", finishing", &f.redirects)
	counted := c.Metric("op_turned_away_total")

	paced(later, morePerSecond, c.arrive)
	r.checkTimings(name+", afterwards", &c.takeFigures().admitted)
	fmt.Printf("\n%d people came to a replica with a capacity of %d, to log in through BankID's own API. Its peak was %d MB.\n",
		2*capacity+more, capacity, peakMB(c.PID()))
	fmt.Printf("%d were let in and %d of them logged in. %d of %d status requests failed, and QR codes were %.0f ms apart at p99.\n",
		f.admitted.count(), f.redirects.count(), f.polls.failures(), f.polls.failures()+f.polls.count(), f.qrGaps.percentile(99))
	fmt.Printf("%d were turned away, in %.0f ms at p50 and %.0f at p99, and the metric counted %.0f. Afterwards %d of %d were let in.\n",
		f.turnedAway.count(), f.turnedAway.percentile(50), f.turnedAway.percentile(99), counted, len(c.queue), later)
}
