package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/storage"
)

func (p *program) auditErase() *cobra.Command {
	cmd := &cobra.Command{
		Use: "erase", Short: "Erase all that is kept of a person",
		Long: "Delete a person's audit records, logins, tokens, sessions and imported subs, at every client unless --client is given.\n" +
			"That includes the proof of what they have signed, and cannot be undone. A record that names nobody notes the erasure.",
		Example: `  op audit erase --person 199001012385 --dry-run
  op audit erase --person 199001012385 --client shop --keep-signatures`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(givenPersonFlags(cmd)) != 1 {
				return usageError(cmd, namePersonOnce)
			}
			return exactArgs()(cmd, args)
		},
		RunE: p.withAuditStore(p.erasePerson),
	}
	addPersonFlags(cmd)
	cmd.Flags().StringArray("client", nil, "erase only at the client with this `ID`; repeat it for more")
	cmd.Flags().Bool("keep-signatures", false, "keep the records of what the person has signed")
	cmd.Flags().Bool("dry-run", false, "count what would be erased, and erase nothing")
	return p.withJSON(cmd)
}

// An erasureResult is what `op audit erase` has done, or would do.
type erasureResult struct {
	DryRun bool `json:"dry_run"`
	// Records counts all the audit records that are erased, and Signatures those of them that held a signature.
	Records        int64 `json:"erased"`
	Signatures     int64 `json:"signatures_erased"`
	SignaturesKept int64 `json:"signatures_kept"`
	Logins         int64 `json:"logins"`
	Sessions       int64 `json:"sessions"`
	ImportedSubs   int64 `json:"imported_subs"`
}

func (p *program) erasePerson(ctx context.Context, c auditCommand) error {
	if err := c.store.RequireKnownSchema(ctx, "an erasure"); err != nil {
		return err
	}
	clients, err := clientsToEraseAt(c.cmd)
	if err != nil {
		return err
	}
	person, err := personToErase(ctx, c)
	if err != nil {
		return err
	}
	which := storage.Erasure{People: person.Hashes, Intended: person.Intended, Attempts: person.Attempts, ClientIDs: clients}
	which.KeepSignatures, _ = c.cmd.Flags().GetBool("keep-signatures")
	if err := warnOfClientsWithNothing(ctx, c.store, which); err != nil {
		return err
	}
	dryRun, _ := c.cmd.Flags().GetBool("dry-run")
	var erased storage.Erased
	if dryRun {
		erased, err = c.store.CountErasure(ctx, which)
	} else {
		erased, err = audit.Erase(ctx, c.store, c.vault, which)
	}
	if err != nil {
		return err
	}
	// A revocation's record has the person too, so the count of all records does not show that they were found.
	if erased.LoginRecords == 0 && erased.Signatures == 0 {
		printStderr("No login matched. If you expected one: " + otherWaysToFind(c.cmd) + ".")
	}
	result := erasureResult{
		DryRun: dryRun, Records: erased.Records, Logins: erased.Logins, Sessions: erased.Sessions, ImportedSubs: erased.ImportedSubs,
	}
	if which.KeepSignatures {
		result.SignaturesKept = erased.Signatures
	} else {
		result.Signatures = erased.Signatures
	}
	return p.printResult(result, func() { p.printErasure(result) })
}

// warnOfClientsWithNothing names each client at which the erasure selects nothing, since its id may be misspelt.
func warnOfClientsWithNothing(ctx context.Context, store *storage.Store, which storage.Erasure) error {
	for _, client := range which.ClientIDs {
		found, err := audit.CountErasureAt(ctx, store, which, client)
		if err != nil {
			return err
		}
		if found == (storage.Erased{}) {
			printStderr(fmt.Sprintf("Nothing of the person is kept at the client %q. If you expected otherwise, check its spelling.", client))
		}
	}
	return nil
}

// clientsToEraseAt returns the values of --client, or nil if that flag was not given.
func clientsToEraseAt(cmd *cobra.Command) ([]string, error) {
	if !cmd.Flags().Changed("client") {
		return nil, nil
	}
	clients, _ := cmd.Flags().GetStringArray("client")
	for i := range clients {
		clients[i] = strings.TrimSpace(clients[i])
	}
	if len(clients) == 0 || slices.Contains(clients, "") {
		return nil, errors.New("--client is empty; give it a value")
	}
	slices.Sort(clients)
	return slices.Compact(clients), nil
}

// personToErase looks up the one flag that names the person. It fails if that could be any of several people.
func personToErase(ctx context.Context, c auditCommand) (audit.Person, error) {
	flag := givenPersonFlags(c.cmd)[0]
	if flag == "sub" {
		sub, err := textFlag(c.cmd, "sub")
		if err != nil {
			return audit.Person{}, err
		}
		return audit.PersonWithSub(ctx, c.store, c.vault, sub)
	}
	person, err := findPerson(ctx, c)
	if err != nil {
		return audit.Person{}, err
	}
	if person.Holders > 1 {
		return audit.Person{}, fmt.Errorf("--%[1]s: %[2]d people have logged in with it, and nothing was erased; "+
			"find the right one with `op audit list --%[1]s` and `op audit show`, and erase by --sub", flag, person.Holders)
	}
	return *person, nil
}

func (p *program) printErasure(r erasureResult) {
	erased, kept := "erased", "kept"
	if r.DryRun {
		erased, kept = "to erase", "to keep"
	}
	p.printLine("Audit records %s: %d.", erased, r.Records)
	if r.Signatures > 0 {
		p.printLine("Signatures among them: %d.", r.Signatures)
	}
	if r.SignaturesKept > 0 {
		p.printLine("Signatures %s: %d.", kept, r.SignaturesKept)
	}
	p.printLine("Logins %s, with their tokens: %d. Sessions: %d.", erased, r.Logins, r.Sessions)
	if r.ImportedSubs > 0 {
		p.printLine("Imported subs %s: %d.", erased, r.ImportedSubs)
	}
	if r.DryRun {
		p.printLine("This was a dry run, and nothing was erased.")
	}
}
