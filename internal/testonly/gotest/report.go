package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// event is a line of go test -json. Test is empty for the package itself.
type event struct {
	Action, Package, Test, Output string
}

// A report prints the results of one or more runs of go test.
type report struct {
	out io.Writer
	// buffered is the output of the tests that have not yet ended, by package and test.
	buffered map[string]map[string]*strings.Builder
	// totals counts the tests by their result: "pass", "fail" or "skip".
	totals      map[string]int
	skipReasons map[string]int
}

func newReport(out io.Writer) *report {
	return &report{
		out:         out,
		buffered:    map[string]map[string]*strings.Builder{},
		totals:      map[string]int{},
		skipReasons: map[string]int{},
	}
}

// read takes in the output of one go test -json, and prints each failure and each package as it ends.
func (r *report) read(events io.Reader) error {
	decoder := json.NewDecoder(events)
	for {
		var e event
		err := decoder.Decode(&e)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading its output: %w", err)
		}
		r.add(e)
	}
}

func (r *report) printTotals() {
	for _, reason := range slices.Sorted(maps.Keys(r.skipReasons)) {
		fmt.Fprintf(r.out, "skipped %d: %s\n", r.skipReasons[reason], reason)
	}
	fmt.Fprintf(r.out, "%d passed, %d failed, %d skipped\n", r.totals["pass"], r.totals["fail"], r.totals["skip"])
}

func (r *report) add(e event) {
	switch e.Action {
	case "build-output":
		fmt.Fprint(r.out, e.Output)
	case "output":
		r.buffer(e)
	case "pass", "fail", "skip":
		if e.Test == "" {
			r.endPackage(e)
		} else {
			r.endTest(e)
		}
	}
}

// progress matches the lines that go test prints only because -json implies -v.
var progress = regexp.MustCompile(`^(=== (RUN|PAUSE|CONT|NAME) |(PASS|FAIL)\n)`)

func (r *report) buffer(e event) {
	if r.buffered[e.Package] == nil {
		r.buffered[e.Package] = map[string]*strings.Builder{}
	}
	tests := r.buffered[e.Package]
	if tests[e.Test] == nil {
		tests[e.Test] = &strings.Builder{}
	}
	if !progress.MatchString(e.Output) {
		tests[e.Test].WriteString(e.Output)
	}
}

// take returns the buffered output of a test, and forgets it.
func (r *report) take(pkg, test string) string {
	output := r.buffered[pkg][test]
	if output == nil {
		return ""
	}
	delete(r.buffered[pkg], test)
	return output.String()
}

// logged matches a line from t.Log or t.Skip, and captures its message.
var logged = regexp.MustCompile(`(?m)^ +\S+\.go:\d+: (.+)$`)

func (r *report) endTest(e event) {
	r.totals[e.Action]++
	output := r.take(e.Package, e.Test)
	switch e.Action {
	case "fail":
		fmt.Fprint(r.out, output)
	case "skip":
		reason := e.Test + " gives no reason"
		if lines := logged.FindAllStringSubmatch(output, -1); lines != nil {
			reason = lines[len(lines)-1][1]
		}
		r.skipReasons[reason]++
	}
}

func (r *report) endPackage(e event) {
	own := r.take(e.Package, "")
	switch e.Action {
	case "pass":
		// The last line is the verdict; servers under test may have logged above it.
		fmt.Fprint(r.out, own[strings.LastIndex(strings.TrimSuffix(own, "\n"), "\n")+1:])
	case "fail":
		// These never ended: the test binary ran out of time or died.
		for _, test := range slices.Sorted(maps.Keys(r.buffered[e.Package])) {
			r.totals["fail"]++
			fmt.Fprintf(r.out, "%s--- FAIL: %s (did not finish)\n", r.take(e.Package, test), test)
		}
		fmt.Fprint(r.out, own)
	}
}
