package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/storage"
	"portvakt/upstream"
)

func (p *program) auditVerify() *cobra.Command {
	cmd := &cobra.Command{
		Use: "verify [TXN]", Short: "Check that records are untouched, and their evidence genuine",
		Long: "Check one record, or all that match the filters: that nobody has changed or added it without the master key,\n" +
			"and that its signed evidence holds against the roots in the configuration.\n" +
			"No eID service is called, and certificates are judged as they were at the time. " +
			"The filters are those of `op audit list`.",
		Example: `  op audit verify
  op audit verify --since 30d --json
  op audit verify 019b3f6e-7c1a-7d52-9a41-5f0c2d8e6b13`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return exactArgs("TXN")(cmd, args)
		},
		RunE: p.withAuditStore(p.verifyRecords),
	}
	addFilterFlags(cmd)
	return p.withJSON(cmd)
}

// A verification is what `op audit verify` found.
type verification struct {
	Counts map[audit.Verdict]int `json:"counts"`
	// Problems has an entry for every record that failed. For records that could not be checked, it has one entry
	// for each combination of method and cause.
	Problems []problem `json:"problems"`

	// reported holds the combinations of method and cause that are already in Problems.
	reported map[[2]string]bool
}

type problem struct {
	// Txn is set only for a record that failed, so that a valid record is never listed as a problem.
	Txn     string        `json:"txn,omitempty"`
	Method  string        `json:"method,omitempty"`
	Verdict audit.Verdict `json:"verdict"`
	Cause   string        `json:"cause"`
}

// add counts a record's verdict, and lists its cause in Problems if there is one.
func (v *verification) add(r audit.Record, verdict audit.Verdict, cause error) {
	v.Counts[verdict]++
	if cause == nil {
		return
	}
	if verdict == audit.Failed {
		v.Problems = append(v.Problems, problem{Txn: r.Txn, Verdict: verdict, Cause: cause.Error()})
		return
	}
	key := [2]string{r.Method, cause.Error()}
	if !v.reported[key] {
		v.reported[key] = true
		v.Problems = append(v.Problems, problem{Method: r.Method, Verdict: verdict, Cause: cause.Error()})
	}
}

func (p *program) verifyRecords(ctx context.Context, c auditCommand) error {
	found := &verification{
		Counts:   map[audit.Verdict]int{audit.Verified: 0, audit.Failed: 0, audit.Unchecked: 0, audit.NoEvidence: 0},
		Problems: []problem{}, reported: map[[2]string]bool{},
	}
	verifiers, err := upstreamVerifiers(c.config)
	if err != nil {
		return err
	}
	err = eachSelectedRecord(ctx, c, func(stored storage.AuditRecord) {
		record, err := audit.Open(c.vault, stored)
		if err != nil {
			found.add(record, audit.Failed, err)
			return
		}
		verdict, cause := checkEvidence(c.config, verifiers, record)
		found.add(record, verdict, cause)
	})
	if err != nil {
		return err
	}
	counts := found.Counts
	err = p.printResult(found, func() {
		for _, problem := range found.Problems {
			p.printLine("%s  %s: %s", cmp.Or(problem.Txn, "method "+problem.Method), problem.Verdict, problem.Cause)
		}
		p.printLine("Records: %d verified, %d failed, %d unchecked, %d without signed evidence.",
			counts[audit.Verified], counts[audit.Failed], counts[audit.Unchecked], counts[audit.NoEvidence])
	})
	switch {
	case counts[audit.Failed] > 0:
		return fmt.Errorf("records that failed the check: %d", counts[audit.Failed])
	case len(c.args) > 0 && counts[audit.Verified] == 0:
		return errors.New("the record has no evidence that could be checked")
	}
	return err
}

// eachSelectedRecord calls visit for every record that matches the filter flags and the TXN argument, if there
// is one. The records include their encrypted part, so it leaves a record of the access.
func eachSelectedRecord(ctx context.Context, c auditCommand, visit func(storage.AuditRecord)) error {
	filter, err := recordFilter(ctx, c)
	if err != nil {
		return err
	}
	if len(c.args) > 0 {
		filter.ID = strings.ToLower(strings.TrimSpace(c.args[0]))
		if filter.ID == "" {
			return usageError(c.cmd, "TXN is empty")
		}
	}
	filter.Whole = true
	visited := 0
	err = c.store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
		visited++
		visit(stored)
		return nil
	})
	switch {
	case err != nil:
		return err
	case visited > 0:
		noteCheck(ctx, c, filter, visited)
		return nil
	case filter.ID != "":
		return fmt.Errorf("no record matches the txn %q; `op audit list` shows those that there are", filter.ID)
	}
	return reportNoMatch(c.cmd, filter)
}

// noteCheck leaves a record of a check, or warns that it cannot. A check prints verdicts and nothing from a sealed part,
// so it may go unrecorded. That lets it run with a database role that only reads.
func noteCheck(ctx context.Context, c auditCommand, filter storage.AuditFilter, records int) {
	detail := cmp.Or(filter.ID, fmt.Sprintf("%d records", records))
	if err := audit.NoteAccess(ctx, c.store, c.vault, audit.Checked, filter.ClientID, detail); err != nil {
		printStderr("op: the records were checked, but " + escapeForTerminal(err.Error()))
	}
}

// upstreamVerifiers returns the Verifier of each configured upstream that has one.
//
// Audit records outlive methods, so an upstream counts even if no method uses it any more. A Verifier depends only on
// the upstream's settings, so it is taken from a method that has no settings of its own. That method is never started,
// and it does not matter if it lacks a required setting.
func upstreamVerifiers(cfg *config.Config) ([]upstream.Verifier, error) {
	var verifiers []upstream.Verifier
	for _, entry := range cfg.Upstreams {
		noSettings, err := settings.Parse("", "", nil)
		if err != nil {
			return nil, err
		}
		if verifier := entry.Method(noSettings).Verifier; verifier != nil {
			verifiers = append(verifiers, verifier)
		}
	}
	return verifiers, nil
}

// checkEvidence verifies a record's signed evidence, first with the record's own method if that is still configured.
func checkEvidence(cfg *config.Config, verifiers []upstream.Verifier, record audit.Record) (audit.Verdict, error) {
	var own *upstream.Method
	if method := cfg.Methods[record.Method]; method != nil {
		own = &method.Method
	}
	return audit.CheckEvidence(record, own, verifiers)
}
