// Package harness runs the built binary for end-to-end tests: on Postgres,
// against the simulators, with a browser that is only an HTTP client, and with
// an application built on coreos/go-oidc. Start is where a test begins.
package harness

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"

	"portvakt/internal/testonly/testenv"
)

// Timeout is the timeout of every request and wait. It is long because a busy machine must not fail a test.
const Timeout = time.Minute

// Main builds the binary, unless OP_TEST_BINARY names one, and runs the tests:
//
//	func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }
func Main(m *testing.M) int {
	removeBinary, err := testenv.BuildBinary()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer removeBinary()
	return testenv.Main(m)
}

// MainForWaitingTests is Main for a package whose tests spend most of their time waiting for a timer in the provider.
// It runs several tests for each core, where go test would run one. The flag -parallel still overrides that.
func MainForWaitingTests(m *testing.M) int {
	testsPerCore := 3
	if os.Getenv("OP_TEST_RACE") != "" {
		// The race detector multiplies the CPU that each test needs.
		testsPerCore = 2
	}
	// The tests of a package share one Postgres server, which has a limit on connections.
	const maxAtOnce = 12
	cores := runtime.GOMAXPROCS(0)
	atOnce := max(cores, min(testsPerCore*cores, maxAtOnce))
	// This only changes the default, since m.Run parses the command line afterwards.
	if err := flag.Set("test.parallel", strconv.Itoa(atOnce)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return Main(m)
}

// T is the part of a test that a Browser and an App need.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A fatalError is what a panickingT panics with.
type fatalError struct{ error }

// A panickingT is the T that Try hands out. Its Fatalf panics, and Try recovers.
type panickingT struct{}

func (panickingT) Helper() {}

func (panickingT) Fatalf(format string, args ...any) { panic(fatalError{fmt.Errorf(format, args...)}) }

// Try runs steps, and returns as an error what would have failed the test.
// It is for goroutines, which must not call t.Fatalf, and for steps that are allowed to fail.
func Try(steps func(T)) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case fatalError:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	steps(panickingT{})
	return nil
}

// Eventually waits until done reports true.
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(Timeout)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(50 * time.Millisecond)
	}
}
