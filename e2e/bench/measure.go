package main

import (
	"cmp"
	"context"
	"fmt"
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

// timings collects how long things took, and how many failed.
type timings struct {
	mu     sync.Mutex
	took   []time.Duration
	failed int
	first  error
}

func (t *timings) time(f func() error) {
	began := time.Now()
	err := f()
	t.add(time.Since(began), err)
}

func (t *timings) add(took time.Duration, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil {
		t.failed, t.first = t.failed+1, cmp.Or(t.first, err)
		return
	}
	t.took = append(t.took, took)
}

func (t *timings) count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.took)
}

// percentile is in milliseconds.
func (t *timings) percentile(p int) float64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	slices.Sort(t.took)
	return t.took[min(len(t.took)*p/100, len(t.took)-1)].Seconds() * 1000
}

func (r *run) checkTimings(what string, t *timings) {
	if len(t.took) == 0 {
		r.Fatalf("%s: nothing succeeded: %v", what, t.first)
	}
	if t.failed > 0 {
		r.Errorf("%s: %d failed, the first with: %v", what, t.failed, t.first)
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

// A meter returns the milliseconds of CPU that a provider and its Postgres server have used since it started, divided by n.
type meter func(n float64) (provider, database float64)

func startMeter(server *testenv.Cluster, replicas ...int) meter {
	used := func() (sum time.Duration) {
		for _, pid := range replicas {
			sum += cpuTime(pid)
		}
		return sum
	}
	provider, database := used(), cpuTime(server.PID())
	return func(n float64) (float64, float64) {
		return (used() - provider).Seconds() * 1000 / n, (cpuTime(server.PID()) - database).Seconds() * 1000 / n
	}
}

// cpuTime is what a process and its children have used, by Linux's /proc.
func cpuTime(pid int) (used time.Duration) {
	const tick = 10 * time.Millisecond
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	_, afterName, _ := strings.Cut(string(stat), ") ")
	if fields := strings.Fields(afterName); len(fields) >= 15 {
		for _, field := range fields[11:15] {
			ticks, _ := strconv.Atoi(field)
			used += time.Duration(ticks) * tick
		}
	}
	others, _ := os.ReadDir("/proc")
	for _, other := range others {
		if child, err := strconv.Atoi(other.Name()); err == nil && status(child, "PPid") == pid {
			used += cpuTime(child)
		}
	}
	return used
}

// peakMB is the most memory that a process has had resident.
func peakMB(pid int) int { return status(pid, "VmHWM") / 1024 }

func status(pid int, name string) (value int) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(text), "\n"+name+":")
	_, _ = fmt.Sscan(rest, &value) // the process may have ended
	return value
}
