// Command bench measures the built binary on Postgres, beside the last release or any other build.
// Run it with `make bench`. docs/contributing/benchmark.md has the method and the figures.
package main

import (
	"context"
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

// A run is one benchmark from start to end. It implements testenv.T, so that it can use the tests' helpers.
type run struct {
	// The flags.
	binary, release string
	rounds          int
	roundLength     time.Duration
	methods         []string
	waitingPeople   int
	crowdPeople     int
	approvals       int
	waitFor         time.Duration
	profile         string

	postgres *testenv.Cluster
	// summary holds the rows of the table that ends the output.
	summary []string

	exiting sync.Mutex

	mu       sync.Mutex // guards the fields below
	cleanups []func()
	failed   bool
}

const partsHelp = `what to measure:
  rate      whole logins a second, beside the release
  waiting   the CPU for a waiting person, and the time from approval to redirect, beside the release
  crowd     a large crowd behind nginx
  overload  twice as many people as the replica has room for
  peer      whole logins a second, beside oidc-provider from npm
  large     logins and audit searches on a large database
  tokens    refresh, introspection and FAPI 2.0 logins with many tokens stored
  reads     that discovery, JWKS and tokeninfo do not use the database
`

func main() {
	r := &run{}
	partNames := flag.String("parts", "rate,waiting,crowd", partsHelp)
	flag.StringVar(&r.binary, "op", "bin/op", "the `binary` to measure")
	flag.StringVar(&r.release, "release", "", "the `binary` to compare with: any build, though make bench gives the last release")
	flag.IntVar(&r.rounds, "rounds", 31, "rounds of logins for each provider; the median counts")
	flag.DurationVar(&r.roundLength, "length", time.Second, "length of a round")
	methods := flag.String("methods", "freja,bankid-direct,bankid", "the methods of waiting and crowd; bankid is through Signicat")
	flag.IntVar(&r.waitingPeople, "waiting", 500, "people at each build in the waiting part")
	flag.IntVar(&r.approvals, "approvals", 1000, "logins at each build in the waiting part; 1000 give a median within about 0.05 s")
	flag.IntVar(&r.crowdPeople, "people", 3000, "people in the crowd part")
	flag.DurationVar(&r.waitFor, "wait", 30*time.Second, "how long people wait; in 30s, each BankID order is renewed once")
	flag.StringVar(&r.profile, "profile", "", "write a CPU profile of rate, or of the last method of waiting or crowd, to this `file`")
	flag.Parse()

	r.methods = strings.Split(*methods, ",")
	if len(r.chosen(freja, bankIDDirect, signicat)) != len(r.methods) {
		r.Fatalf("-methods has %q; choose among freja, bankid-direct and bankid", *methods)
	}
	parts := r.parts(*partNames)
	// The driver and the simulators take their CPU from the provider, and have memory to spare.
	debug.SetGCPercent(400)

	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(interrupted, func() { r.Fatalf("interrupted") })

	r.postgres = testenv.StartCluster(r)
	fmt.Printf("%d cores shared by the driver, the provider, nginx and Postgres %s; %s\n",
		runtime.NumCPU(), query[string](r, r.postgres.URL, "SHOW server_version"), runtime.Version())
	for _, part := range parts {
		part()
	}
	r.printSummary()
	r.exit()
}

// parts returns the parts that a comma-separated list names.
func (r *run) parts(names string) (parts []func()) {
	all := map[string]func(){
		"rate": r.rate, "waiting": r.waiting, "crowd": r.largeCrowd, "overload": r.overload,
		"peer": r.peer, "large": r.largeDatabase, "tokens": r.tokens, "reads": r.reads,
	}
	for name := range strings.SplitSeq(names, ",") {
		if all[name] == nil {
			r.Fatalf("-parts has %q; -h lists the choices", name)
		}
		parts = append(parts, all[name])
	}
	return parts
}

// together runs the functions at the same time, and waits for them all.
func together(functions ...func()) {
	var running sync.WaitGroup
	for _, f := range functions {
		running.Go(f)
	}
	running.Wait()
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

// exit runs the cleanups and ends the program. The status is 1 if a request failed, but not if a figure is merely slow.
func (r *run) exit() {
	// Never unlocked: a second caller must not end the program while the first is still stopping servers.
	r.exiting.Lock()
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
