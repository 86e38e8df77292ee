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

// A round is one stretch of logins. Times are in milliseconds, and costs are per login.
type round struct {
	perSecond, p50, p99 float64
	cpu, databaseCPU    float64
	commits             float64
}

func (r *run) round(c contender, length time.Duration) round {
	work := c.work
	if work == nil {
		work = func() error {
			_, err := c.logIn(usualPerson)
			return err
		}
	}
	var t timings
	var workers sync.WaitGroup
	commits, spent, began := r.commits(), startMeter(r.postgres, c.pids...), time.Now()
	for range loginsAtOnce {
		workers.Go(func() {
			for time.Since(began) < length {
				t.time(work)
			}
		})
	}
	workers.Wait()
	took, logins := time.Since(began), float64(len(t.took))
	r.checkTimings(c.name, &t)
	cpu, databaseCPU := spent(logins)
	return round{
		perSecond: logins / took.Seconds(), p50: t.percentile(50), p99: t.percentile(99),
		cpu: cpu, databaseCPU: databaseCPU, commits: float64(r.commits()-commits) / logins,
	}
}

// A series is one contender's rounds.
type series []round

// quantile is the value that the given share of the rounds stay under.
func (s series) quantile(share float64, of func(round) float64) float64 {
	var values []float64
	for _, one := range s {
		values = append(values, of(one))
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)))]
}

func (s series) median(of func(round) float64) float64 { return s.quantile(0.5, of) }

func perSecond(r round) float64 { return r.perSecond }

// against divides each round's rate by that of the other's in the same turn, and gives the median and the middle half.
func (s series) against(other series) string {
	ratios := slices.Clone(s)
	for i := range ratios {
		ratios[i].perSecond /= other[i].perSecond
	}
	return fmt.Sprintf("%.2f (%.2f–%.2f)", ratios.median(perSecond), ratios.quantile(0.25, perSecond), ratios.quantile(0.75, perSecond))
}

// compare takes the contenders in short turns, so that a drift in the machine's speed hits all alike.
func (r *run) compare(contenders ...contender) []series {
	for _, c := range contenders {
		r.round(c, warmUp)
	}
	all := make([]series, len(contenders))
	for range r.rounds {
		for _, i := range rand.Perm(len(contenders)) {
			all[i] = append(all[i], r.round(contenders[i], r.length))
		}
	}
	fmt.Println("\n| What | A second (middle half) | p50, p99 ms | CPU ms each, provider + Postgres | Commits each | Peak MB |\n|---|---|---|---|---|---|")
	for i, s := range all {
		fmt.Printf("| %s | %.0f (%.0f–%.0f) | %.0f, %.0f | %.2f + %.2f | %.2f | %d |\n", contenders[i].name,
			s.median(perSecond), s.quantile(0.25, perSecond), s.quantile(0.75, perSecond),
			s.median(func(r round) float64 { return r.p50 }), s.median(func(r round) float64 { return r.p99 }),
			s.median(func(r round) float64 { return r.cpu }), s.median(func(r round) float64 { return r.databaseCPU }),
			s.median(func(r round) float64 { return r.commits }), peakMB(contenders[i].pids[0]))
	}
	return all
}

func (r *run) rate() {
	rs256, es256, release := r.preparePortvakt("RS256"), r.preparePortvakt("ES256"), r.prepareRelease(r.postgres)
	peer, stopPeer := r.startPeer()
	ours := r.startPortvakt("Portvakt, RS256", rs256)
	rates := r.compare(ours, r.startPortvakt("Portvakt, ES256", es256), peer, r.startPortvakt("The last release, RS256", release))
	fmt.Printf("\nAgainst the peer: %s times with RS256, %s with ES256. Against the last release: %s times.\n",
		rates[0].against(rates[2]), rates[1].against(rates[2]), rates[0].against(rates[3]))
	r.profiled(rs256, warmUp, func() { r.round(ours, warmUp) })
	stopPeer()
	rs256.Stop()
	es256.Stop()
	release.Stop()
}

// pairs is rate for two replicas, where no step of a login follows another at the same one.
func (r *run) pairs() {
	ours, stopOurs := r.startPair("Portvakt, two replicas", r.preparePortvakt("RS256"))
	defer stopOurs()
	release, stopRelease := r.startPair("The last release, two replicas", r.prepareRelease(r.postgres))
	defer stopRelease()
	rates := r.compare(ours, release)
	fmt.Printf("\nAgainst the last release: %s times.\n", rates[0].against(rates[1]))
}

// profiled runs work under the CPU profiler, if a profile is asked for.
func (r *run) profiled(w *harness.World, length time.Duration, work func()) {
	if r.profile == "" {
		return
	}
	var working sync.WaitGroup
	working.Go(work)
	status, profile := w.AdminGet(fmt.Sprintf("/debug/pprof/profile?seconds=%.0f", length.Seconds()))
	working.Wait()
	if status != http.StatusOK {
		r.Fatalf("profiling: %s", profile)
	}
	assert.Check(r, os.WriteFile(r.profile, []byte(profile), 0o600))
}
