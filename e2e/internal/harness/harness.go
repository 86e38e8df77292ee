// Package harness runs the built binary for end-to-end tests: on Postgres,
// against the simulators, with a browser that is only an HTTP client, and with
// an application built on coreos/go-oidc. Start is where a test begins.
package harness

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/testenv"
)

// Patience is the timeout of every request and wait. It is long because a busy machine must not fail a test.
const Patience = time.Minute

// binaryVariable passes the binary from Main to the tests. Set beforehand, it names one to test instead.
const binaryVariable = "OP_TEST_BINARY"

// Main builds the binary and runs the tests:
//
//	func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }
func Main(m *testing.M) int {
	if os.Getenv(binaryVariable) == "" {
		dir, err := os.MkdirTemp("", "op-binary-")
		if err == nil {
			defer os.RemoveAll(dir)
			err = build(filepath.Join(dir, "op"))
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return testenv.Main(m)
}

// build compiles op in the product's own module, so that it has the dependencies of a release and not those of the tests.
func build(path string) error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "portvakt").Output()
	if err != nil {
		return fmt.Errorf("finding the product's module: %w", err)
	}
	args := []string{"build", "-C", strings.TrimSpace(string(root)), "-buildvcs=false", "-o", path}
	if os.Getenv("OP_TEST_RACE") != "" {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "./cmd/op")...).CombinedOutput(); err != nil {
		return fmt.Errorf("building op: %w\n%s", err, output)
	}
	return os.Setenv(binaryVariable, path)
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
	deadline := time.Now().Add(Patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(50 * time.Millisecond)
	}
}
