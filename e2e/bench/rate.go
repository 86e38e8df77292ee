package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const (
	loginsAtOnce = 16
	// warmUp is long enough for Node's compiler to settle.
	warmUp = 6 * time.Second
)

// A round is the result of repeating a contender's work for a short time.
type round struct {
	perSecond float64
	// p50 and p99 are in milliseconds.
	p50, p99 float64
	// cpu and commits are for one repetition.
	cpu     cpuCost
	commits float64
}

func (r *run) runRound(c contender, length time.Duration) round {
	var t timings
	var workers sync.WaitGroup
	commitsBefore := r.commits()
	meter := startMeter(r.postgres, c.pid)
	began := time.Now()
	for range loginsAtOnce {
		workers.Go(func() {
			for time.Since(began) < length {
				t.time(c.work)
			}
		})
	}
	workers.Wait()
	took := time.Since(began)
	r.checkTimings(c.name, &t)
	done := float64(t.count())
	return round{
		perSecond: done / took.Seconds(),
		p50:       t.percentile(50),
		p99:       t.percentile(99),
		cpu:       meter.per(done),
		commits:   float64(r.commits()-commitsBefore) / done,
	}
}

// A series is one contender's rounds.
type series []round

// quartiles sums up one figure over the rounds. Half of the rounds lie between lower and upper.
type quartiles struct{ lower, median, upper float64 }

func quartilesOf(values []float64) quartiles {
	slices.Sort(values)
	n := len(values)
	return quartiles{lower: values[n/4], median: values[n/2], upper: values[3*n/4]}
}

func (q quartiles) String() string {
	return fmt.Sprintf("%.2f (%.2f–%.2f)", q.median, q.lower, q.upper)
}

func (s series) quartiles(figure func(round) float64) quartiles {
	var values []float64
	for _, one := range s {
		values = append(values, figure(one))
	}
	return quartilesOf(values)
}

// ratioTo divides the rate of each round by that of the other's round of the same number, which ran within seconds of it.
func (s series) ratioTo(other series) quartiles {
	var ratios []float64
	for i := range s {
		ratios = append(ratios, s[i].perSecond/other[i].perSecond)
	}
	return quartilesOf(ratios)
}

// compare runs the contenders in short rounds and in random order, so that a drift in the machine's speed hits all alike.
// It prints a table, and returns the rounds of each.
func (r *run) compare(contenders ...contender) []series {
	for _, c := range contenders {
		r.runRound(c, warmUp)
	}
	all := make([]series, len(contenders))
	for range r.rounds {
		for _, i := range rand.Perm(len(contenders)) {
			all[i] = append(all[i], r.runRound(contenders[i], r.roundLength))
		}
	}
	printHeader("What", "A second (middle half)", "p50, p99 ms", "CPU ms each, provider + Postgres", "Commits each", "Peak MB")
	for i, s := range all {
		rate := s.quartiles(func(r round) float64 { return r.perSecond })
		fmt.Printf("| %s | %.0f (%.0f–%.0f) | %.0f, %.0f | %.2f + %.2f | %.2f | %d |\n",
			contenders[i].name, rate.median, rate.lower, rate.upper,
			s.quartiles(func(r round) float64 { return r.p50 }).median,
			s.quartiles(func(r round) float64 { return r.p99 }).median,
			s.quartiles(func(r round) float64 { return r.cpu.provider }).median,
			s.quartiles(func(r round) float64 { return r.cpu.database }).median,
			s.quartiles(func(r round) float64 { return r.commits }).median,
			peakMB(contenders[i].pid))
	}
	return all
}

// rate compares the whole logins a second of this build and of the release.
func (r *run) rate() {
	ourWorld := r.preparePortvakt("RS256")
	releaseWorld := r.prepareRelease(r.postgres)
	defer ourWorld.Stop()
	defer releaseWorld.Stop()
	ours := r.startPortvakt("This build, RS256", ourWorld)
	rates := r.compare(ours, r.startPortvakt(r.releaseName()+", RS256", releaseWorld))

	ratio := rates[0].ratioTo(rates[1])
	r.addTarget("Logins a second", fmt.Sprintf("%s times the release's", ratio),
		fmt.Sprintf("at least %.2f", minLoginRatio), ratio.median >= minLoginRatio)
	peak := peakMB(ours.pid)
	r.addTarget("Peak memory at that rate", fmt.Sprintf("%d MB", peak), fmt.Sprintf("at most %d MB", maxLoginMB), peak <= maxLoginMB)
	if r.profile != "" {
		r.profiled(ourWorld, warmUp, func() { r.runRound(ours, warmUp) })
	}
}

// peer compares the whole logins a second of this build and of oidc-provider.
func (r *run) peer() {
	rs256 := r.preparePortvakt("RS256")
	es256 := r.preparePortvakt("ES256")
	defer rs256.Stop()
	defer es256.Stop()
	peer, stopPeer := r.startPeer()
	defer stopPeer()
	rates := r.compare(r.startPortvakt("Portvakt, RS256", rs256), r.startPortvakt("Portvakt, ES256", es256), peer)
	fmt.Printf("\nAgainst the peer: %s times with RS256, %s with ES256.\n", rates[0].ratioTo(rates[2]), rates[1].ratioTo(rates[2]))
}

// profiled runs work. If a profile is asked for, it takes a CPU profile of w's replica meanwhile.
func (r *run) profiled(w *harness.World, length time.Duration, work func()) {
	if r.profile == "" {
		work()
		return
	}
	together(work, func() {
		status, profile := w.AdminGet(fmt.Sprintf("/debug/pprof/profile?seconds=%.0f", length.Seconds()))
		if status != http.StatusOK {
			r.Fatalf("profiling: %s", profile)
		}
		assert.Check(r, os.WriteFile(r.profile, []byte(profile), 0o600))
	})
}
