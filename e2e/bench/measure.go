package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// timings collects how long things took, and how many failed. It is safe for concurrent use.
type timings struct {
	mu       sync.Mutex
	took     []time.Duration
	failed   int
	firstErr error
}

func (t *timings) time(f func() error) {
	began := time.Now()
	err := f()
	t.add(time.Since(began), err)
}

// add records a time, or a failure if err is not nil.
func (t *timings) add(took time.Duration, err error) {
	if err != nil {
		t.fail(err)
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.took = append(t.took, took)
}

func (t *timings) fail(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failed++
	t.firstErr = cmp.Or(t.firstErr, err)
}

// count is the number of successes.
func (t *timings) count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.took)
}

func (t *timings) failures() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.failed
}

// percentile is in milliseconds.
func (t *timings) percentile(p float64) float64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	slices.Sort(t.took)
	index := int(float64(len(t.took)) * p / 100)
	return t.took[min(max(index, 0), len(t.took)-1)].Seconds() * 1000
}

// medianInterval is the 95% confidence interval of the median, in milliseconds. The number of samples
// below the true median is binomial, with a standard deviation of √n/2, whatever their distribution.
func (t *timings) medianInterval() (low, high float64) {
	margin := 1.96 * 50 / math.Sqrt(float64(t.count()))
	return t.percentile(50 - margin), t.percentile(50 + margin)
}

// checkTimings is requireSuccess and reportFailures.
func (r *run) checkTimings(what string, t *timings) {
	r.reportFailures(what, t)
	r.requireSuccess(what, t)
}

// requireSuccess ends the run if there is no time to print.
func (r *run) requireSuccess(what string, t *timings) {
	if t.count() == 0 {
		r.Fatalf("%s: nothing succeeded", what)
	}
}

// reportFailures marks the run as failed if anything failed, but lets it go on.
func (r *run) reportFailures(what string, t *timings) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failed > 0 {
		r.Errorf("%s: %d failed, the first with: %v", what, t.failed, t.firstErr)
	}
}

func query[T any](r *run, database, sql string) (value T) {
	conn := connect(r, database)
	defer conn.Close(context.Background())
	assert.Check(r, conn.QueryRow(context.Background(), sql).Scan(&value))
	return value
}

func execute(r *run, database string, statements ...string) {
	conn := connect(r, database)
	defer conn.Close(context.Background())
	for _, sql := range statements {
		_, err := conn.Exec(context.Background(), sql)
		assert.Check(r, err)
	}
}

func connect(r *run, database string) *pgx.Conn {
	conn, err := pgx.Connect(context.Background(), database)
	assert.Check(r, err)
	return conn
}

// commits counts the server's transactions that wrote something: only those take an id.
func (r *run) commits() int64 {
	return query[int64](r, r.postgres.URL, "SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint")
}

// A cpuCost is milliseconds of CPU.
type cpuCost struct{ provider, database float64 }

func (c cpuCost) total() float64 { return c.provider + c.database }

// A cpuMeter measures the CPU time of a provider and its Postgres server.
type cpuMeter struct {
	providerPID, databasePID     int
	providerStart, databaseStart time.Duration
}

func startMeter(server *testenv.Cluster, providerPID int) cpuMeter {
	return cpuMeter{
		providerPID: providerPID, providerStart: cpuTime(providerPID),
		databasePID: server.PID(), databaseStart: cpuTime(server.PID()),
	}
}

// per returns what has been used since the meter started, divided by n.
func (m cpuMeter) per(n float64) cpuCost {
	return cpuCost{
		provider: (cpuTime(m.providerPID) - m.providerStart).Seconds() * 1000 / n,
		database: (cpuTime(m.databasePID) - m.databaseStart).Seconds() * 1000 / n,
	}
}

// cpuTime is what a process and its children have used, by Linux's /proc.
func cpuTime(pid int) (used time.Duration) {
	const tick = 10 * time.Millisecond
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	_, afterName, _ := strings.Cut(string(stat), ") ")
	if fields := strings.Fields(afterName); len(fields) >= 15 {
		// These are utime, stime, and the same two for children that have ended.
		for _, field := range fields[11:15] {
			ticks, _ := strconv.Atoi(field)
			used += time.Duration(ticks) * tick
		}
	}
	others, _ := os.ReadDir("/proc")
	for _, other := range others {
		if child, err := strconv.Atoi(other.Name()); err == nil && procStatus(child, "PPid") == pid {
			used += cpuTime(child)
		}
	}
	return used
}

// peakMB is the most memory that a process has had resident.
func peakMB(pid int) int { return procStatus(pid, "VmHWM") / 1024 }

// procStatus returns a number from /proc/PID/status, or 0.
func procStatus(pid int, name string) (value int) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(text), "\n"+name+":")
	_, _ = fmt.Sscan(rest, &value) // the process may have ended
	return value
}
