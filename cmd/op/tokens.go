package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/storage"
)

func (p *program) tokens() *cobra.Command {
	revoke := &cobra.Command{
		Use: "revoke", Short: "End tokens and sessions",
		Long: "End the codes, tokens and single sign-on sessions that match every filter, at once and on every replica.\n" +
			"ID tokens cannot be called back, and last five minutes. A record notes the revocation.",
		Example: `  op tokens revoke --method bankid
  op tokens revoke --client shop --person 199001012385
  op tokens revoke --all`,
		Args: func(cmd *cobra.Command, args []string) error {
			all, _ := cmd.Flags().GetBool("all")
			given := cmd.Flags().Changed
			filtered := given("client") || given("method") || len(givenPersonFlags(cmd)) > 0
			if all == filtered {
				return usageError(cmd, "say what to revoke: either --all, or some of --client, --method, --person, --sub and --org-id")
			}
			if len(givenPersonFlags(cmd)) > 1 {
				return usageError(cmd, namePersonOnce)
			}
			return exactArgs()(cmd, args)
		},
		RunE: p.withAuditStore(p.revokeTokens),
	}
	revoke.Flags().String("client", "", "a client's `ID`")
	revoke.Flags().String("method", "", "a method's `ID`")
	addPersonFlags(revoke)
	revoke.Flags().Bool("all", false, "every token and session")
	return group("tokens", "Revoke tokens and sessions", p.withJSON(revoke))
}

func (p *program) revokeTokens(ctx context.Context, c auditCommand) error {
	filter, err := recordFilter(ctx, c)
	if err != nil {
		return err
	}
	which := storage.Revocation{ClientID: filter.ClientID, Method: filter.Method, People: filter.People}
	if filter.Sub != "" {
		person, err := audit.PersonWithSub(ctx, c.store, c.vault, filter.Sub)
		if err != nil {
			return err
		}
		which.People = person.Hashes
		if which.People == nil {
			return fmt.Errorf("--sub: no audit record has it; %s", otherWaysToFind(c.cmd))
		}
	}
	revoked, err := audit.Revoke(ctx, c.store, c.vault, which)
	if err != nil {
		return err
	}
	if revoked == (audit.Revoked{}) {
		printStderr("Nothing matched. If you expected otherwise: " + otherWaysToFind(c.cmd) + ".")
	}
	return p.printResult(revoked, func() {
		p.printLine("Revoked: the tokens of %d logins, and %d sessions.", revoked.Logins, revoked.Sessions)
	})
}
