package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/internal/vault"
	"portvakt/storage"
)

func (p *program) audit() *cobra.Command {
	return group("audit", "See who logged in, show the proof, and erase a person",
		p.auditList(), p.auditShow(), p.auditVerify(), p.auditErase())
}

// An auditCommand holds what a running command needs to work on audit records: the database, the vault that
// decrypts them, and the command line. Unlike a command run by withDatabase, it loads no signing keys or
// clients.
type auditCommand struct {
	config *config.Config
	store  *storage.Store
	vault  *vault.Vault
	cmd    *cobra.Command
	args   []string
}

// withAuditStore returns a RunE that loads the configuration, opens the database and the vault, and calls do.
func (p *program) withAuditStore(do func(context.Context, auditCommand) error) runE {
	return func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(p.configPath, p.host())
		if err != nil {
			return err
		}
		store, v, err := cluster.OpenVault(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		defer store.Close()
		return do(cmd.Context(), auditCommand{config: cfg, store: store, vault: v, cmd: cmd, args: args})
	}
}

func addFilterFlags(cmd *cobra.Command) {
	cmd.Flags().String("since", "", "from this `TIME` on")
	cmd.Flags().String("until", "", "before this `TIME`")
	cmd.Flags().String("client", "", "a client's `ID`")
	cmd.Flags().String("outcome", "", "an `OUTCOME`, such as success, cancelled or revoked")
	cmd.Flags().String("method", "", "a method's `ID`")
	cmd.Flags().String("ip", "", "a browser's IP `ADDRESS`")
	addPersonFlags(cmd)
}

// textFlag returns a flag's value, or "" if it was not given. An empty value is an error, because as a filter it would
// match everything.
func textFlag(cmd *cobra.Command, name string) (string, error) {
	flag := cmd.Flags().Lookup(name)
	if flag == nil || !flag.Changed {
		return "", nil
	}
	text := strings.TrimSpace(flag.Value.String())
	if text == "" {
		return "", fmt.Errorf("--%s is empty; give it a value", name)
	}
	return text, nil
}

// filterFromFlags builds an audit filter from the flags that were given, apart from those that findPerson looks up.
func filterFromFlags(c auditCommand) (filter storage.AuditFilter, err error) {
	now := time.Now()
	for _, name := range []string{"since", "until", "client", "outcome", "method", "ip", "sub"} {
		text, err := textFlag(c.cmd, name)
		if err != nil {
			return filter, err
		}
		if text == "" {
			continue
		}
		switch name {
		case "since":
			filter.Since, err = audit.ParseTime(text, now)
		case "until":
			filter.Until, err = audit.ParseTime(text, now)
		case "client":
			filter.ClientID = text
		case "outcome":
			filter.Outcome = strings.ToLower(text)
		case "method":
			filter.Method = text
		case "ip":
			filter.Address, err = audit.ParseAddress(text)
		case "sub":
			filter.Sub = text
			filter.RequiredSub = c.vault.SubHash(text)
		}
		if err != nil {
			return filter, fmt.Errorf("--%s: %w", name, err)
		}
	}
	if filter.Until != 0 && filter.Since >= filter.Until {
		return filter, errors.New("--since is not before --until, so nothing can match; swap them, or widen the span")
	}
	return filter, nil
}

func (p *program) auditList() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List logins and changes, oldest first",
		Long: "List the records that match every filter. With --json, each is one line of JSON.\n" +
			"A TIME is a date, which begins at midnight UTC, an RFC 3339 time, or an age such as 24h or 30d.\n" +
			"With --follow it goes on to print each new record, once, until it is stopped. Each line of JSON then has a cursor.",
		Example: `  op audit list --since 24h --outcome success
  op audit list --person 900101-2385
  op audit list --client shop --since 2026-01-01 --until 2026-02-01 --json
  op audit list --follow --json --cursor 5f0c2d8e-1767225600000001`,
		Args: func(cmd *cobra.Command, args []string) error {
			follow, _ := cmd.Flags().GetBool("follow")
			if !follow && cmd.Flags().Changed("cursor") {
				return usageError(cmd, "--cursor needs --follow")
			}
			if follow && cmd.Flags().Changed("until") {
				return usageError(cmd, "--follow has no end, so it takes no --until")
			}
			return exactArgs()(cmd, args)
		},
		RunE: p.withAuditStore(p.listRecords),
	}
	addFilterFlags(cmd)
	cmd.Flags().Bool("follow", false, "go on to print each new record")
	cmd.Flags().String("cursor", "", "with --follow, begin after the record that had this `CURSOR`")
	return p.withJSON(cmd)
}

func (p *program) listRecords(ctx context.Context, c auditCommand) error {
	filter, err := recordFilter(ctx, c)
	if err != nil {
		return err
	}
	if follow, _ := c.cmd.Flags().GetBool("follow"); follow {
		return p.followRecords(ctx, c, filter)
	}
	found := false
	err = c.store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
		r := audit.RecordOf(stored)
		first := !found
		found = true
		if p.asJSON {
			return p.printJSON(r, "")
		}
		if first {
			p.printRecordHeader()
		}
		p.printRecordLine(r)
		return nil
	})
	if err != nil || found {
		return err
	}
	return reportNoMatch(c.cmd, filter)
}

// recordColumns has fixed widths, since measuring them would hold every record in memory.
const recordColumns = "%-20s  %-36s  %-7s  %-14s  %-16s  %-16s  %s"

func (p *program) printRecordHeader() {
	p.printLine(recordColumns, "TIME", "TXN", "KIND", "OUTCOME", "CLIENT", "METHOD", "SUB, ADDRESS, DETAIL, BY")
}

func (p *program) printRecordLine(r audit.Record) {
	rest := slices.DeleteFunc([]string{r.Sub, r.Address, r.Detail, r.By}, func(text string) bool { return text == "" })
	p.printLine(recordColumns, formatTime(r.Time), r.Txn, r.Kind, r.Outcome,
		cmp.Or(r.Client, "-"), cmp.Or(r.Method, "-"), cmp.Or(strings.Join(rest, "  "), "-"))
}

// checkOutcome fails for the value of --outcome if no record can have it.
func checkOutcome(outcome string) error {
	if outcome == "" || slices.Contains(audit.Outcomes(), outcome) {
		return nil
	}
	return fmt.Errorf("--outcome: there is no outcome %q; %s", outcome, settings.Suggest(outcome, audit.Outcomes()))
}

// reportNoMatch tells the user that no record matched the filter. It returns an error if the cause is an outcome
// that does not exist.
func reportNoMatch(cmd *cobra.Command, filter storage.AuditFilter) error {
	if err := checkOutcome(filter.Outcome); err != nil {
		return err
	}
	printStderr("No record matches. If you expected one: " + otherWaysToFind(cmd) + ".")
	return nil
}

func (p *program) auditShow() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "show TXN", Short: "Show one record, with the person, the evidence and the cause of a failure",
		Long: "Show one record, unsealed. TXN is the txn claim of an ID token, or the reference on an error page.\n" +
			"A new record notes who has read it.",
		Example: "  op audit show 019b3f6e-7c1a-7d52-9a41-5f0c2d8e6b13 --json", Args: exactArgs("TXN"),
		RunE: p.withAuditStore(func(ctx context.Context, c auditCommand) error {
			record, err := audit.Show(ctx, c.store, c.vault, strings.ToLower(strings.TrimSpace(c.args[0])))
			if err != nil {
				return err
			}
			if p.asJSON {
				return p.printJSON(record, "  ")
			}
			return p.printFields(record)
		}),
	})
}
