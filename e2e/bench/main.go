// Command bench measures the built binary on Postgres, beside the last release and oidc-provider from npm.
// Run it with `make bench`. docs/performance.md has the method and the figures.
package main

import (
	"context"
	"crypto/x509"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"portvakt/internal/testonly/testenv"
)

// A run is one benchmark from start to end. It stands in for a test, to use the tests' helpers.
type run struct {
	rounds  int
	length  time.Duration
	people  int
	waitFor time.Duration
	profile string
	// release is the path of the last release's binary.
	release  string
	postgres *testenv.Cluster
	// roots holds the certificates that providers were given.
	roots *x509.CertPool

	mu       sync.Mutex
	cleanups []func()
	failed   bool
}

func main() {
	r := &run{roots: x509.NewCertPool()}
	parts := flag.String("parts", "rate,pairs,large,tokens,reads,waiting,crowd,overload", "what to measure")
	flag.IntVar(&r.rounds, "rounds", 41, "rounds of logins for each provider; the median counts")
	flag.DurationVar(&r.length, "length", time.Second, "length of a round")
	flag.IntVar(&r.people, "people", 3000, "people in the crowd part; the waiting part has two crowds of a sixth as many")
	flag.DurationVar(&r.waitFor, "wait", 30*time.Second, "how long they wait; in 30s, each BankID order is renewed once")
	flag.StringVar(&r.profile, "profile", "", "write a CPU profile of one more round of the rate part, or of the last row of waiting or crowd, to this file")
	flag.StringVar(&r.release, "release", "", "the last release's binary, which make bench builds")
	flag.Parse()
	// The driver and the simulators take their CPU from the provider, and have memory to spare.
	debug.SetGCPercent(400)

	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(interrupted, func() { r.Fatalf("interrupted") })

	r.postgres = testenv.StartCluster(r)
	fmt.Printf("%d cores shared by the driver, the provider and Postgres %s; %s\n",
		runtime.NumCPU(), query[string](r, r.postgres.URL, "SHOW server_version"), runtime.Version())
	all := map[string]func(){"rate": r.rate, "pairs": r.pairs, "large": r.large, "tokens": r.tokens, "reads": r.reads, "waiting": r.waiting, "crowd": r.crowded, "overload": r.overload}
	for name := range strings.SplitSeq(*parts, ",") {
		if all[name] == nil {
			r.Fatalf("-parts has %q; choose among rate, pairs, large, tokens, reads, waiting, crowd and overload", name)
		}
		all[name]()
	}
	r.exit()
}

func (r *run) Helper() {}

func (r *run) Cleanup(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cleanups = append(r.cleanups, f)
}

func (r *run) Errorf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "bench: "+format+"\n", args...)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failed = true
}

func (r *run) Fatalf(format string, args ...any) {
	r.Errorf(format, args...)
	r.exit()
}

func (r *run) Skipf(format string, args ...any) { r.Fatalf(format, args...) }

// exit fails for a login that failed, never for a figure that is slow.
func (r *run) exit() {
	r.mu.Lock()
	cleanups := r.cleanups
	r.cleanups = nil
	r.mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
	if r.failed {
		os.Exit(1)
	}
	os.Exit(0)
}
