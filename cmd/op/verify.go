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
	"portvakt/storage"
	"portvakt/upstream"
)

func (p *program) auditVerify() *cobra.Command {
	cmd := &cobra.Command{
		Use: "verify [TXN]", Short: "Check that records are untouched, and their evidence genuine",
		Long: "Check one record, or all that match the filters: that nobody has changed or added it without the master key,\n" +
			"and that its signed evidence holds against the roots in the configuration.\n" +
			"No eID service is called, and certificates are judged as they were at the time. The filters are those of `op audit list`.",
		Example: `  op audit verify
  op audit verify --since 30d --json
  op audit verify 019b3f6e-7c1a-7d52-9a41-5f0c2d8e6b13`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return arguments("TXN")(cmd, args)
		},
		RunE: p.onTrail(p.verifyRecords),
	}
	addFilterFlags(cmd)
	return p.withJSON(cmd)
}

// A verification is what `op audit verify` found.
type verification struct {
	Counts map[audit.Verdict]int `json:"counts"`
	// Problems has every record that failed, and each method and cause for which records were left unchecked.
	Problems []problem `json:"problems"`

	noted map[[2]string]bool
}

type problem struct {
	// Txn is set only for a record that failed, so that no sound record is ever named.
	Txn     string        `json:"txn,omitempty"`
	Method  string        `json:"method,omitempty"`
	Verdict audit.Verdict `json:"verdict"`
	Cause   string        `json:"cause"`
}

func (v *verification) add(r audit.Record, verdict audit.Verdict, cause error) {
	if v.Counts[verdict]++; cause == nil {
		return
	}
	if kind := [2]string{r.Method, cause.Error()}; verdict == audit.Failed {
		v.Problems = append(v.Problems, problem{Txn: r.Txn, Verdict: verdict, Cause: cause.Error()})
	} else if !v.noted[kind] {
		v.Problems, v.noted[kind] = append(v.Problems, problem{Method: r.Method, Verdict: verdict, Cause: cause.Error()}), true
	}
}

func (p *program) verifyRecords(ctx context.Context, c trail) error {
	found := &verification{
		Counts:   map[audit.Verdict]int{audit.Verified: 0, audit.Failed: 0, audit.Unchecked: 0, audit.NoEvidence: 0},
		Problems: []problem{}, noted: map[[2]string]bool{},
	}
	err := walk(ctx, c, func(stored storage.AuditRecord) {
		record, err := audit.Open(c.vault, stored)
		if err != nil {
			found.add(record, audit.Failed, err)
			return
		}
		verdict, cause := checkEvidence(c.config, record)
		found.add(record, verdict, cause)
	})
	if err != nil {
		return err
	}
	counts := found.Counts
	err = p.print(found, func() {
		for _, problem := range found.Problems {
			p.line("%s  %s: %s", cmp.Or(problem.Txn, "method "+problem.Method), problem.Verdict, problem.Cause)
		}
		p.line("Records: %d verified, %d failed, %d unchecked, %d without signed evidence.",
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

// walk visits the record that the argument names, or else those that the flags pick, each with its sealed part.
func walk(ctx context.Context, c trail, visit func(storage.AuditRecord)) error {
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	if len(c.args) > 0 {
		if filter.ID = strings.ToLower(strings.TrimSpace(c.args[0])); filter.ID == "" {
			return usageError(c.cmd, "TXN is empty")
		}
	}
	filter.Whole = true
	visited := false
	err = c.store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
		visited = true
		visit(stored)
		return nil
	})
	switch {
	case err != nil || visited:
		return err
	case filter.ID != "":
		return fmt.Errorf("no record matches the txn %q; `op audit list` shows those that there are", filter.ID)
	}
	return noMatch(filter)
}

func checkEvidence(cfg *config.Config, record audit.Record) (audit.Verdict, error) {
	var own upstream.Service
	var all []upstream.Service
	method := cfg.Methods[record.Method]
	for _, entry := range cfg.Upstreams {
		if all = append(all, entry.Service); method != nil && method.Upstream == entry.Name {
			own = entry.Service
		}
	}
	return audit.CheckEvidence(record, own, all)
}
