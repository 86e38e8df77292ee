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
	addPersonFlags(cmd)
}

// filterFromFlags builds an audit filter from the flags that were given. A flag with an empty value is an error,
// because it would match every record.
func filterFromFlags(c auditCommand) (filter storage.AuditFilter, err error) {
	now := time.Now()
	for _, name := range []string{"since", "until", "client", "outcome", "sub", "person"} {
		flag := c.cmd.Flags().Lookup(name)
		if flag == nil || !flag.Changed {
			continue
		}
		text := strings.TrimSpace(flag.Value.String())
		if text == "" {
			return filter, fmt.Errorf("--%s is empty; give it a value", name)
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
		case "sub":
			filter.Sub = text
		case "person":
			filter.People, err = audit.ParsePerson(c.vault, text, now)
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
			"A TIME is a date, which begins at midnight UTC, an RFC 3339 time, or an age such as 24h or 30d.",
		Example: `  op audit list --since 24h --outcome success
  op audit list --person 900101-2385
  op audit list --client shop --since 2026-01-01 --until 2026-02-01 --json`,
		Args: exactArgs(), RunE: p.withAuditStore(p.listRecords),
	}
	addFilterFlags(cmd)
	return p.withJSON(cmd)
}

func (p *program) listRecords(ctx context.Context, c auditCommand) error {
	filter, err := recordFilter(ctx, c)
	if err != nil {
		return err
	}
	// The widths are fixed, since measuring them would hold every record in memory.
	const columns = "%-20s  %-36s  %-7s  %-14s  %-16s  %-16s  %s"
	found := false
	err = c.store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
		r := audit.RecordOf(stored)
		first := !found
		found = true
		if p.asJSON {
			return p.printJSON(r, "")
		}
		if first {
			p.printLine(columns, "TIME", "TXN", "KIND", "OUTCOME", "CLIENT", "METHOD", "SUB, ADDRESS, DETAIL, BY")
		}
		rest := slices.DeleteFunc([]string{r.Sub, r.Address, r.Detail, r.By}, func(text string) bool { return text == "" })
		p.printLine(columns, formatTime(r.Time), r.Txn, r.Kind, r.Outcome,
			cmp.Or(r.Client, "-"), cmp.Or(r.Method, "-"), cmp.Or(strings.Join(rest, "  "), "-"))
		return nil
	})
	if err != nil || found {
		return err
	}
	return reportNoMatch(c.cmd, filter)
}

// reportNoMatch tells the user that no record matched the filter. It returns an error if the cause is an outcome
// that does not exist.
func reportNoMatch(cmd *cobra.Command, filter storage.AuditFilter) error {
	if filter.Outcome != "" && !slices.Contains(audit.Outcomes(), filter.Outcome) {
		return fmt.Errorf("--outcome: there is no outcome %q; %s",
			filter.Outcome, settings.Suggest(filter.Outcome, audit.Outcomes()))
	}
	printStderr("No record matches. If you expected one: " + otherWaysToFind(cmd) + ".")
	return nil
}

func (p *program) auditShow() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "show TXN", Short: "Show one record, with the person and the evidence",
		Long:    "Show one record, unsealed. TXN is the txn claim of an ID token, or the reference on an error page.",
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

func (p *program) auditErase() *cobra.Command {
	cmd := &cobra.Command{
		Use: "erase", Short: "Erase all that is kept of a person",
		Long: "Delete a person's audit records, logins, tokens and sessions, at every client. This cannot be undone.\n" +
			"A record that names nobody notes the erasure.",
		Example: "  op audit erase --person 199001012385",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(givenPersonFlags(cmd)) != 1 {
				return usageError(cmd, namePersonOnce)
			}
			return exactArgs()(cmd, args)
		},
		RunE: p.withAuditStore(p.erasePerson),
	}
	addPersonFlags(cmd)
	return p.withJSON(cmd)
}

func (p *program) erasePerson(ctx context.Context, c auditCommand) error {
	if err := c.store.RequireKnownSchema(ctx, "an erasure"); err != nil {
		return err
	}
	filter, err := filterFromFlags(c)
	if err != nil {
		return err
	}
	people := filter.People
	if filter.Sub != "" {
		people, err = c.store.PeopleWithSub(ctx, filter.Sub)
		if err != nil {
			return err
		}
	}
	total := 0
	orgID, err := findOrgID(ctx, c)
	if err != nil {
		return err
	}
	if orgID != nil {
		if orgID.Holders > 1 {
			return fmt.Errorf("--org-id: %d people have logged in with it, and nothing was erased; "+
				"find the right one with `op audit list --org-id` and `op audit show`, and erase by --sub", orgID.Holders)
		}
		if err := c.store.DeleteAuditRecords(ctx, orgID.Unanswered); err != nil {
			return err
		}
		people = orgID.People
		total = len(orgID.Unanswered)
	}
	// A revocation's record has the person too, so the count alone does not show that they were found.
	hadLogins := total > 0
	if len(people) > 0 {
		err := c.store.EachAuditRecord(ctx, storage.AuditFilter{People: people}, func(record storage.AuditRecord) error {
			hadLogins = hadLogins || record.Kind == audit.LoginKind
			return nil
		})
		if err != nil {
			return err
		}
	}
	for _, person := range people {
		count, err := audit.Erase(ctx, c.store, c.vault, person)
		if err != nil {
			return err
		}
		total += count
	}
	if !hadLogins {
		printStderr("No login matched. If you expected one: " + otherWaysToFind(c.cmd) + ".")
	}
	return p.printResult(struct {
		Erased int `json:"erased"`
	}{total}, func() { p.printLine("Audit records erased: %d.", total) })
}
