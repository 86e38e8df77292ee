package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
)

//go:embed accepted.yaml
var acceptedList []byte

// An outcome is how a module ended.
type outcome string

const (
	passed  outcome = "passed"
	review  outcome = "review"
	warned  outcome = "warned"
	skipped outcome = "skipped"
	failed  outcome = "failed"
)

// outcome counts as failed whatever did not finish with a result that we know.
func (m moduleResult) outcome() outcome {
	known, ok := map[string]outcome{"PASSED": passed, "REVIEW": review, "WARNING": warned, "SKIPPED": skipped}[m.Result]
	if !ok || m.Status != "FINISHED" || slices.ContainsFunc(m.findings, func(e logEntry) bool { return e.Result == "FAILURE" }) {
		return failed
	}
	return known
}

// An acceptance is a warning or a skip that stays, and why.
type acceptance struct {
	Modules []string `json:"modules"`
	// Messages are parts of the suite's messages, and Fields the only unknown fields that they may be about.
	Messages []string `json:"messages"`
	Fields   []string `json:"fields"`
	Reason   string   `json:"reason"`
}

func readAccepted() (list []acceptance, err error) {
	if err := yaml.UnmarshalWithOptions(acceptedList, &list, yaml.Strict()); err != nil {
		return nil, fmt.Errorf("reading accepted.yaml: %w", err)
	}
	return list, nil
}

func (a acceptance) covers(module string, finding logEntry) bool {
	return finding.Result != "FAILURE" && slices.Contains(a.Modules, module) &&
		slices.ContainsFunc(a.Messages, func(part string) bool { return strings.Contains(finding.Message, part) }) &&
		!slices.ContainsFunc(finding.Unknown, func(field unknownField) bool { return !slices.Contains(a.Fields, field.Name) })
}

// judge returns the reasons for what is accepted in a module, and whatever is not accepted.
func judge(m moduleResult, accepted []acceptance) (reasons, faults []string) {
	for _, finding := range m.findings {
		if at := slices.IndexFunc(accepted, func(a acceptance) bool { return a.covers(m.name, finding) }); at >= 0 {
			reasons = appendNew(reasons, accepted[at].Reason)
		} else {
			faults = appendNew(faults, fmt.Sprintf("%s %s: %q", finding.Result, finding.Source, finding.Message))
		}
	}
	if o := m.outcome(); len(faults) == 0 && (o == failed || len(reasons) == 0 && o != passed && o != review) {
		faults = []string{fmt.Sprintf("It ended as %s, with the result %q", m.Status, m.Result)}
	}
	return reasons, faults
}

func appendNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// report prints the results as Markdown. It returns an error unless all that was found is accepted.
func report(w io.Writer, results []planResult, accepted []acceptance) error {
	var plans, toReview, reasons, problems []string
	modulesBy, total := map[string][]string{}, 0
	fmt.Fprintln(w, "| Plan | Modules | Passed | To review | Warned | Skipped | Failed |\n|---|---|---|---|---|---|---|")
	for _, p := range results {
		count := map[outcome]int{}
		for _, m := range p.modules {
			count[m.outcome()]++
			if m.outcome() == review {
				toReview = append(toReview, fmt.Sprintf("%s: %s %s", p.id, m.name, m.page))
			}
			why, faults := judge(m, accepted)
			for _, reason := range why {
				reasons, modulesBy[reason] = appendNew(reasons, reason), appendNew(modulesBy[reason], m.name)
			}
			if len(faults) > 0 {
				problems = append(problems, nested(fmt.Sprintf("%s: %s %s", p.id, m.name, m.page), faults))
			}
		}
		total += len(p.modules)
		fmt.Fprintf(w, "| %s | %d | %d | %d | %d | %d | %d |\n",
			p.title, len(p.modules), count[passed], count[review], count[warned], count[skipped], count[failed])
		if p.page != "" {
			plans = append(plans, p.id+": "+p.page)
		}
	}
	for i, reason := range reasons {
		reasons[i] = nested(reason, modulesBy[reason])
	}
	printList(w, "The plans in the suite", plans)
	printList(w, "Pages that a person must review", toReview)
	printList(w, "Accepted warnings and skips", reasons)
	printList(w, "Not accepted", problems)
	switch {
	case total == 0:
		return errors.New("no module ran")
	case len(problems) > 0:
		return fmt.Errorf("%d of %d modules failed, or have a warning or a skip that is not accepted", len(problems), total)
	}
	return nil
}

func nested(item string, under []string) string {
	return item + "\n  - " + strings.Join(under, "\n  - ")
}

func printList(w io.Writer, heading string, items []string) {
	if len(items) > 0 {
		fmt.Fprintf(w, "\n%s:\n\n- %s\n", heading, strings.Join(items, "\n- "))
	}
}
