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
	hasFailure := slices.ContainsFunc(m.findings, func(e logEntry) bool { return e.Result == "FAILURE" })
	if !ok || m.Status != "FINISHED" || hasFailure {
		return failed
	}
	return known
}

// An acceptance is an entry of accepted.yaml: a warning or a skip that is expected, and the reason for it.
type acceptance struct {
	Modules []string `json:"modules"`
	// Messages are parts of the suite's messages, and Fields the only unknown fields that they may be about.
	Messages []string `json:"messages"`
	Fields   []string `json:"fields"`
	// MissingClaims, if set, are the only claims whose absence the messages may be about.
	MissingClaims []string `json:"missing_claims"`
	Reason        string   `json:"reason"`
}

// readAccepted reads accepted.yaml, and adds moreMissing to each of its lists of claims that may be missing.
func readAccepted(moreMissing []string) (list []acceptance, err error) {
	if err := yaml.UnmarshalWithOptions(acceptedList, &list, yaml.Strict()); err != nil {
		return nil, fmt.Errorf("reading accepted.yaml: %w", err)
	}
	for i, a := range list {
		if len(a.MissingClaims) > 0 {
			list[i].MissingClaims = slices.Concat(a.MissingClaims, moreMissing)
		}
	}
	return list, nil
}

func (a acceptance) covers(module string, finding logEntry) bool {
	if finding.Result == "FAILURE" || !slices.Contains(a.Modules, module) {
		return false
	}
	messageMatches := slices.ContainsFunc(a.Messages, func(part string) bool { return strings.Contains(finding.Message, part) })
	hasOtherField := slices.ContainsFunc(finding.Unknown, func(f unknownField) bool { return !slices.Contains(a.Fields, f.Name) })
	return messageMatches && !hasOtherField && a.allowsMissing(finding.missingClaims())
}

// allowsMissing reports whether all of claims may be missing. A warning about missing claims must name some, since a
// suite that lists them in a way that we cannot read would otherwise hide any loss.
func (a acceptance) allowsMissing(claims []string) bool {
	if len(claims) == 0 {
		return len(a.MissingClaims) == 0
	}
	return !slices.ContainsFunc(claims, func(claim string) bool { return !slices.Contains(a.MissingClaims, claim) })
}

// describe returns a line about a finding that is not accepted. It names the missing claims that no entry allows.
func describe(finding logEntry, accepted []acceptance) string {
	line := fmt.Sprintf("%s %s: %q", finding.Result, finding.Source, finding.Message)
	lost := slices.DeleteFunc(finding.missingClaims(), func(claim string) bool {
		return slices.ContainsFunc(accepted, func(a acceptance) bool { return slices.Contains(a.MissingClaims, claim) })
	})
	if len(lost) > 0 {
		line += "; missing: " + strings.Join(lost, ", ")
	}
	return line
}

// classifyFindings returns the reasons for a module's accepted findings, and a description of each other finding.
func classifyFindings(m moduleResult, accepted []acceptance) (reasons, unaccepted []string) {
	for _, finding := range m.findings {
		if at := slices.IndexFunc(accepted, func(a acceptance) bool { return a.covers(m.name, finding) }); at >= 0 {
			reasons = appendUnique(reasons, accepted[at].Reason)
		} else {
			unaccepted = appendUnique(unaccepted, describe(finding, accepted))
		}
	}
	// A module can also end badly with nothing in its log that says why.
	o := m.outcome()
	unexplained := (o == warned || o == skipped) && len(reasons) == 0
	if len(unaccepted) == 0 && (o == failed || unexplained) {
		unaccepted = []string{fmt.Sprintf("It ended as %s, with the result %q", m.Status, m.Result)}
	}
	return reasons, unaccepted
}

func appendUnique(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// report prints the results as Markdown. It returns an error unless all that was found is accepted.
func report(w io.Writer, results []planResult, accepted []acceptance) error {
	var plans, toReview, reasons, problems []string
	modulesByReason := map[string][]string{}
	total := 0
	fmt.Fprintln(w, "| Plan | Modules | Passed | To review | Warned | Skipped | Failed |\n|---|---|---|---|---|---|---|")
	for _, p := range results {
		count := map[outcome]int{}
		for _, m := range p.modules {
			count[m.outcome()]++
			if m.outcome() == review {
				toReview = append(toReview, fmt.Sprintf("%s: %s %s", p.id, m.name, m.page))
			}
			why, unaccepted := classifyFindings(m, accepted)
			for _, reason := range why {
				reasons = appendUnique(reasons, reason)
				modulesByReason[reason] = appendUnique(modulesByReason[reason], m.name)
			}
			if len(unaccepted) > 0 {
				problems = append(problems, nested(fmt.Sprintf("%s: %s %s", p.id, m.name, m.page), unaccepted))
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
		reasons[i] = nested(reason, modulesByReason[reason])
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

// nested returns a Markdown list item with a list under it.
func nested(item string, under []string) string {
	return item + "\n  - " + strings.Join(under, "\n  - ")
}

func printList(w io.Writer, heading string, items []string) {
	if len(items) > 0 {
		fmt.Fprintf(w, "\n%s:\n\n- %s\n", heading, strings.Join(items, "\n- "))
	}
}
