// Gotest runs go test in both of the repository's modules, and shows what plain go test hides:
// why tests were skipped. It prints a line per package, the output of what failed,
// each reason for a skip once, and the totals.
//
// Run it from the top of the repository. It takes the arguments of go test, with packages written
// as if there were one module: ./storage, ./e2e/faults, or ./... for everything.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"portvakt/internal/testonly/testenv"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "go test:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	flags, product, e2e := splitArgs(args)
	if len(product)+len(e2e) == 0 {
		return errors.New("name the packages by their folders, such as ./storage or ./...")
	}
	if len(e2e) > 0 {
		// Otherwise each package of end-to-end tests would build its own.
		removeBinary, err := testenv.BuildBinary()
		if err != nil {
			return err
		}
		defer removeBinary()
	}
	r := newReport(os.Stdout)
	productErr := testModule(r, ".", flags, product)
	e2eErr := testModule(r, "e2e", flags, e2e)
	r.printTotals()
	return errors.Join(productErr, e2eErr)
}

// splitArgs sorts the arguments into flags and the packages of each module, relative to that module's folder.
func splitArgs(args []string) (flags, product, e2e []string) {
	for _, arg := range args {
		switch {
		case arg == "./...":
			product = append(product, arg)
			e2e = append(e2e, arg)
		case strings.HasPrefix(arg, "./e2e/"):
			e2e = append(e2e, "./"+strings.TrimPrefix(arg, "./e2e/"))
		case strings.HasPrefix(arg, "./"):
			product = append(product, arg)
		default:
			flags = append(flags, arg)
		}
	}
	return flags, product, e2e
}

// testModule runs go test on some packages of the module in dir, and adds the results to r.
func testModule(r *report, dir string, flags, packages []string) error {
	if len(packages) == 0 {
		return nil
	}
	cmd := exec.Command("go", slices.Concat([]string{"test", "-json"}, packages, flags)...)
	cmd.Dir = dir
	cmd.Stderr = os.Stderr
	events, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	err = r.read(events)
	events.Close()
	return errors.Join(err, cmd.Wait())
}
