package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/orgid"
	"portvakt/internal/settings"
	"portvakt/upstream"
)

func (p *program) orgID() *cobra.Command {
	commands := []*cobra.Command{p.orgIDAdd(), p.orgIDStatus(), p.orgIDUpdate(), p.orgIDRemove(), p.orgIDList()}
	for _, cmd := range commands {
		p.withJSON(cmd).Flags().String("upstream", "", "the `NAME` of the Freja upstream, if several issue IDs")
	}
	return group("orgid", "Issue and remove Freja Organisation IDs, for staff to log in with", commands...)
}

// An orgIDCommand holds what a running command needs to work on the Organisation IDs of one upstream.
type orgIDCommand struct {
	*orgid.Manager
	cmd *cobra.Command
	// id is the command's argument, if it takes one.
	id string
}

// withOrgIDs returns a RunE that opens the audit trail, chooses the upstream, and calls do.
func (p *program) withOrgIDs(do func(context.Context, orgIDCommand) error) runE {
	return p.withAuditStore(func(ctx context.Context, c auditCommand) error {
		name, err := textFlag(c.cmd, "upstream")
		if err != nil {
			return err
		}
		manager, err := orgid.New(c.config, name, c.store, c.vault)
		if err != nil {
			return err
		}
		command := orgIDCommand{Manager: manager, cmd: c.cmd}
		if len(c.args) > 0 {
			// The ID is read as the login page reads it, so that what is issued can be typed there.
			id, err := upstream.ParseIdentifier(upstream.ByOrgID, c.args[0], time.Now())
			if err != nil {
				return errors.New("the ID must be one line of text, of 1 to 128 characters")
			}
			command.id = id.Value
		}
		return do(ctx, command)
	})
}

func (p *program) orgIDAdd() *cobra.Command {
	cmd := &cobra.Command{
		Use: "add ID", Short: "Offer an Organisation ID to a person",
		Long: "Send an offer to a person's Freja app. They can log in once they have accepted it.\n" +
			"ID is your own identifier for them. It replaces any ID that they already have from you.",
		Example: `  op orgid add E1042 --person 197902069272 --title 'Example AB' --id-name 'Employee number'
  op orgid add E1043 --email tva@example.se --title 'Example AB' --id-name 'Employee number' \
    --level PLUS --attribute 'unit:Unit=Home care' --expires-in 2d`,
		Args: exactArgs("ID"),
		RunE: p.withOrgIDs(func(ctx context.Context, c orgIDCommand) error {
			wanted, err := offerFromFlags(c.cmd, c.id)
			if err != nil {
				return err
			}
			offer, err := c.Add(ctx, wanted)
			if err != nil {
				return err
			}
			return p.printResult(offer, func() {
				p.printLine("Offered %s, at level %s. The person can accept it in the Freja app until %s.",
					offer.Identifier, offer.Level, formatTime(offer.Expires))
				p.printLine("`op orgid status` shows their answer.")
			})
		}),
	}
	addOfferFlags(cmd)
	return cmd
}

func (p *program) orgIDStatus() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status ID", Short: "Show who has an ID, and the answer to its offer",
		Long: "Ask Freja about an ID and its latest offer. The first time that an answer is seen, it gets an audit record.\n" +
			"With --wait, the exit status is 1 unless the ID is active and its offer no longer waits.",
		Example: "  op orgid status E1042\n  op orgid status E1042 --wait 10m", Args: exactArgs("ID"),
		RunE: p.withOrgIDs(p.showOrgID),
	}
	cmd.Flags().String("wait", "", "wait for the answer for up to this `DURATION`")
	return cmd
}

func (p *program) showOrgID(ctx context.Context, c orgIDCommand) (err error) {
	var maxWait time.Duration
	waits := c.cmd.Flags().Changed("wait")
	if waits {
		maxWait, err = settings.ParseDuration(trimmedFlag(c.cmd, "wait"))
		if err != nil {
			return fmt.Errorf("--wait: %w", err)
		}
	}
	status, err := c.Status(ctx, c.id, maxWait)
	if err != nil {
		return err
	}
	if p.asJSON {
		err = p.printJSON(status, "  ")
	} else {
		err = p.printFields(status)
	}
	switch {
	case err != nil || !waits:
		return err
	case status.Offer != nil && status.Offer.Status == upstream.OfferWaiting:
		return errors.New("the person has not answered yet")
	case status.State != orgid.Active:
		return fmt.Errorf("the ID is not active, but %s", status.State)
	}
	return nil
}

func (p *program) orgIDUpdate() *cobra.Command {
	cmd := &cobra.Command{
		Use: "update ID", Short: "Replace the attributes of an ID",
		Long: "Replace all the attributes of an ID, without asking its holder. --attribute '' leaves none.\n" +
			"Freja lets nothing else change. For another title, offer the ID again with `op orgid add`.",
		Example: "  op orgid update E1042 --attribute 'unit:Unit=Schools' --attribute 'role:Role=Teacher'", Args: exactArgs("ID"),
		RunE: p.withOrgIDs(func(ctx context.Context, c orgIDCommand) error {
			if !c.cmd.Flags().Changed("attribute") {
				return usageError(c.cmd, "missing --attribute")
			}
			attributes, err := attributesFromFlags(c.cmd)
			if err != nil {
				return err
			}
			counts, err := c.Update(ctx, c.id, attributes)
			if err != nil {
				return err
			}
			return p.printResult(counts, func() {
				p.printLine("Attributes added: %d, updated: %d, deleted: %d.", counts.Added, counts.Updated, counts.Deleted)
			})
		}),
	}
	addAttributeFlag(cmd)
	return cmd
}

func (p *program) orgIDRemove() *cobra.Command {
	return &cobra.Command{
		Use: "remove ID", Short: "Take an ID back, and end its holder's tokens and sessions",
		Long: "Withdraw any offer of an ID, take it from its holder, and end their tokens and sessions.\n" +
			"Tokens and sessions are ended even if Freja is down. The exit status is then 1; run the command again.",
		Example: "  op orgid remove E1042", Args: exactArgs("ID"),
		RunE: p.withOrgIDs(func(ctx context.Context, c orgIDCommand) error {
			removal, err := c.Remove(ctx, c.id)
			return errors.Join(err, p.printResult(removal, func() {
				if removal.Withdrawn > 0 {
					p.printLine("Withdrew the offer of %s.", c.id)
				}
				if removal.Removed {
					p.printLine("Removed %s.", c.id)
				}
				if err == nil && !removal.Removed {
					p.printLine("Nobody has %s.", c.id)
				}
				p.printLine("Revoked: the tokens of %d logins, and %d sessions.", removal.Logins, removal.Sessions)
			}))
		}),
	}
}

func (p *program) orgIDList() *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List everyone who has an ID",
		Long:    "List the IDs that Freja has for your organisation, with their holders' identity numbers. Offers are not listed.",
		Example: "  op orgid list --json", Args: exactArgs(),
		RunE: p.withOrgIDs(func(ctx context.Context, c orgIDCommand) error {
			holders, err := c.Holders(ctx)
			if err != nil {
				return err
			}
			rows := [][]string{{"ID", "TITLE", "PERSON", "UPI", "REGISTRATION"}}
			for _, h := range holders {
				// A number is printed as --person of `op audit` takes it.
				person := h.Number.Value
				if h.Number.Country != "SE" && h.Number.Country != "" {
					person = h.Number.Country + ":" + person
				}
				rows = append(rows, []string{h.Identifier, h.Title, cmp.Or(person, "-"), cmp.Or(h.UPI, "-"), h.Registration})
			}
			return p.printResult(holders, func() { p.printTable(rows) })
		}),
	}
}
