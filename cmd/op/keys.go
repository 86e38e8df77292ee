package main

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/cluster"
	"portvakt/internal/keys"
)

func (p *program) keys() *cobra.Command {
	return group("keys", "List, rotate and revoke signing keys, and change the master key",
		p.keysList(), p.keysRotate(), p.keysRevoke(), p.keysReseal())
}

// keyOutput is a signing key as the commands print it.
type keyOutput struct {
	ID         string    `json:"kid"`
	Algorithm  string    `json:"alg"`
	State      string    `json:"state"`
	Created    time.Time `json:"created"`
	Since      time.Time `json:"since"`
	NextState  string    `json:"next_state"`
	NextChange time.Time `json:"next_change"`
}

func (p *program) printKeys(c databaseCommand) error {
	stored := c.View().Stored.Keys
	shown := []keyOutput{}
	for _, key := range stored {
		shown = append(shown, keyOutput{
			ID:         key.ID,
			Algorithm:  key.Algorithm,
			State:      key.State,
			Created:    key.CreatedAt.Time(),
			Since:      key.ChangedAt.Time(),
			NextState:  c.config.Keys.NextState(key),
			NextChange: c.config.Keys.NextChange(key, stored),
		})
	}
	order := []string{keys.Next, keys.Active, keys.Retired}
	slices.SortStableFunc(shown, func(a, b keyOutput) int {
		return cmp.Or(cmp.Compare(a.Algorithm, b.Algorithm), slices.Index(order, a.State)-slices.Index(order, b.State))
	})
	return p.printResult(shown, func() {
		rows := [][]string{{"KID", "ALG", "STATE", "SINCE", "NEXT CHANGE"}}
		for _, key := range shown {
			nextChange := key.NextState + " at " + formatTime(key.NextChange)
			rows = append(rows, []string{key.ID, key.Algorithm, key.State, formatTime(key.Since), nextChange})
		}
		p.printTable(rows)
	})
}

func (p *program) keysList() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "list", Short: "Show each key's state and next change", Example: "  op keys list --json", Args: exactArgs(),
		RunE: p.withDatabase(func(_ context.Context, c databaseCommand) error { return p.printKeys(c) }),
	})
}

func (p *program) keysRotate() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use: "rotate", Short: "Make the next keys active now",
		Long: "Retire the active keys, and let the next ones take over. Tokens signed so far stay valid.\n" +
			"It refuses while a JWKS that a client has cached could lack a next key.",
		Example: "  op keys rotate", Args: exactArgs(),
		RunE: p.withDatabase(func(ctx context.Context, c databaseCommand) error {
			if err := c.RotateKeys(ctx, force); err != nil {
				return err
			}
			printStderr("Rotated. Running replicas follow within 5 seconds.")
			return p.printKeys(c)
		}),
	}
	cmd.Flags().BoolVar(&force, "force", false, "rotate even if clients may have to fetch the JWKS again")
	return p.withJSON(cmd)
}

func (p *program) keysRevoke() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "revoke KID", Short: "Withdraw a key at once",
		Long:    "Remove a key from the JWKS, and put another in its place. Tokens that it signed no longer verify.",
		Example: "  op keys revoke 3f9a1c0e5b7d2e8f4a6c", Args: exactArgs("KID"),
		RunE: p.withDatabase(func(ctx context.Context, c databaseCommand) error {
			if err := c.RevokeKey(ctx, c.args[0]); err != nil {
				return err
			}
			printStderr("Revoked. Running replicas follow within 5 seconds, and clients when they next fetch the JWKS.")
			return p.printKeys(c)
		}),
	})
}

func (p *program) keysReseal() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "reseal", Short: "Move the database to a new master key",
		Long: "Move everything sealed from old_master_key to master_key, while replicas keep serving. No sub changes.\n" +
			"If it is interrupted, run it again.",
		Example: `  # In op.yaml, rename master_key to old_master_key, and add a new master_key. Then:
  op keys reseal`,
		Args: exactArgs(),
		RunE: p.withReplica(cluster.JoinExisting, func(ctx context.Context, c databaseCommand) error {
			count, err := c.Reseal(ctx)
			if err != nil {
				return err
			}
			return p.printResult(struct {
				Resealed int `json:"resealed"`
			}{count}, func() {
				p.printLine("Resealed %d values. The database needs master_key alone.", count)
				if len(c.config.MasterKeys) > 1 {
					p.printLine("Give every replica the new master_key before it next starts, and remove old_master_key.")
				} else if count == 0 {
					p.printLine("To change the key, rename master_key to old_master_key, add a new master_key, and run this again.")
				}
			})
		}),
	})
}
