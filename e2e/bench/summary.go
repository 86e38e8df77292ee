package main

import (
	"fmt"
	"strings"
)

// The targets. A figure that misses one is marked in the summary, but does not fail the run.
const (
	minLoginRatio           = 0.85
	maxLoginMB              = 60
	maxStatusMillis         = 10
	maxExtraRedirectSeconds = 0.25
	maxCrowdMB              = 150
)

// addFigure adds a row without a target to the summary.
func (r *run) addFigure(what, measured string) {
	r.summary = append(r.summary, fmt.Sprintf("| %s | %s | | |", what, measured))
}

// addTarget adds a row with a target to the summary.
func (r *run) addTarget(what, measured, target string, met bool) {
	verdict := "no"
	if met {
		verdict = "yes"
	}
	r.summary = append(r.summary, fmt.Sprintf("| %s | %s | %s | %s |", what, measured, target, verdict))
}

func (r *run) printSummary() {
	if len(r.summary) > 0 {
		printHeader("Summary", "Measured", "Target", "Met")
		fmt.Println(strings.Join(r.summary, "\n"))
	}
}

// printHeader begins a Markdown table.
func printHeader(columns ...string) {
	fmt.Printf("\n| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
