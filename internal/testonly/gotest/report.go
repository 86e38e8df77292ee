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

type report struct {
	out io.Writer
	// held is the output of what has not yet ended, by package and test.
	held    map[string]map[string]*strings.Builder
	totals  map[string]int
	reasons map[string]int
}

func summarise(out io.Writer, events io.Reader) error {
	r := report{out, map[string]map[string]*strings.Builder{}, map[string]int{}, map[string]int{}}
	for decoder := json.NewDecoder(events); ; {
		var e event
		err := decoder.Decode(&e)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return fmt.Errorf("reading its output: %w", err)
		}
		r.add(e)
	}
	for _, reason := range slices.Sorted(maps.Keys(r.reasons)) {
		fmt.Fprintf(out, "skipped %d: %s\n", r.reasons[reason], reason)
	}
	fmt.Fprintf(out, "%d passed, %d failed, %d skipped\n", r.totals["pass"], r.totals["fail"], r.totals["skip"])
	return nil
}

func (r *report) add(e event) {
	switch e.Action {
	case "build-output":
		fmt.Fprint(r.out, e.Output)
	case "output":
		r.hold(e)
	case "pass", "fail", "skip":
		if e.Test == "" {
			r.endPackage(e)
		} else {
			r.endTest(e)
		}
	}
}

var progress = regexp.MustCompile(`^(=== (RUN|PAUSE|CONT|NAME) |(PASS|FAIL)\n)`)

func (r *report) hold(e event) {
	if r.held[e.Package] == nil {
		r.held[e.Package] = map[string]*strings.Builder{}
	}
	tests := r.held[e.Package]
	if tests[e.Test] == nil {
		tests[e.Test] = &strings.Builder{}
	}
	if !progress.MatchString(e.Output) {
		tests[e.Test].WriteString(e.Output)
	}
}

func (r *report) take(pkg, test string) string {
	output := r.held[pkg][test]
	if output == nil {
		return ""
	}
	delete(r.held[pkg], test)
	return output.String()
}

var logged = regexp.MustCompile(`(?m)^ +\S+\.go:\d+: (.+)$`)

func (r *report) endTest(e event) {
	r.totals[e.Action]++
	switch output := r.take(e.Package, e.Test); e.Action {
	case "fail":
		fmt.Fprint(r.out, output)
	case "skip":
		reason := e.Test + " gives no reason"
		if lines := logged.FindAllStringSubmatch(output, -1); lines != nil {
			reason = lines[len(lines)-1][1]
		}
		r.reasons[reason]++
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
		for _, test := range slices.Sorted(maps.Keys(r.held[e.Package])) {
			r.totals["fail"]++
			fmt.Fprintf(r.out, "%s--- FAIL: %s (did not finish)\n", r.take(e.Package, test), test)
		}
		fmt.Fprint(r.out, own)
	}
}
