package main

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/harness"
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
	failed              int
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
	commits, cpu, databaseCPU, began := r.commits(), cpuTime(c.pid), cpuTime(r.postgres.PID()), time.Now()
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
	return round{
		perSecond: logins / took.Seconds(), p50: t.percentile(50), p99: t.percentile(99), failed: t.failed,
		cpu:         (cpuTime(c.pid) - cpu).Seconds() * 1000 / logins,
		databaseCPU: (cpuTime(r.postgres.PID()) - databaseCPU).Seconds() * 1000 / logins,
		commits:     float64(r.commits()-commits) / logins,
	}
}

// compare takes the contenders in turns, so that a drift in the machine's speed hits all alike. It returns each one's median rate.
func (r *run) compare(contenders ...contender) (rates []float64) {
	for _, c := range contenders {
		r.round(c, warmUp)
	}
	rounds := make([][]round, len(contenders))
	for range r.rounds {
		for i, c := range contenders {
			rounds[i] = append(rounds[i], r.round(c, r.length))
		}
	}
	fmt.Println("\n| What | A second (range) | Failed | p50, p99 ms | CPU ms each, provider + Postgres | Commits each | Peak MB |\n|---|---|---|---|---|---|---|")
	for i, c := range contenders {
		all, failed := rounds[i], 0
		slices.SortFunc(all, func(a, b round) int { return cmp.Compare(a.perSecond, b.perSecond) })
		for _, one := range all {
			failed += one.failed
		}
		m := all[len(all)/2]
		fmt.Printf("| %s | %.0f (%.0f–%.0f) | %d | %.0f, %.0f | %.2f + %.2f | %.2f | %d |\n",
			c.name, m.perSecond, all[0].perSecond, all[len(all)-1].perSecond, failed, m.p50, m.p99, m.cpu, m.databaseCPU, m.commits, peakMB(c.pid))
		rates = append(rates, m.perSecond)
	}
	return rates
}

func (r *run) rate() {
	rs256, es256, release := r.preparePortvakt("RS256"), r.preparePortvakt("ES256"), r.prepareRelease()
	peer, stopPeer := r.startPeer()
	ours := r.startPortvakt("Portvakt, RS256", rs256)
	rates := r.compare(ours, r.startPortvakt("Portvakt, ES256", es256), peer, r.startPortvakt("The last release, RS256", release))
	fmt.Printf("\nAgainst the peer: %.2f times with RS256, %.2f with ES256. Against the last release: %.2f times.\n",
		rates[0]/rates[2], rates[1]/rates[2], rates[0]/rates[3])
	r.profiled(rs256, r.length, func() { r.round(ours, r.length) })
	stopPeer()
	rs256.Stop()
	es256.Stop()
	release.Stop()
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
