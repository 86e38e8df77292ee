package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/logo"
	"portvakt/internal/settings"
)

func (p *program) clients() *cobra.Command {
	return group("clients", "Register and change applications",
		p.clientsAdd(), p.clientsList(), p.clientsShow(), p.clientsUpdate(), p.clientsRotateSecret(), p.clientsRemove())
}

// withClient is withDatabase for a command whose first argument is a client's id. It loads no other stored client.
func (p *program) withClient(do func(context.Context, databaseCommand) error) runE {
	return func(cmd *cobra.Command, args []string) error {
		join := func(ctx context.Context, cfg *config.Config) (*cluster.Replica, error) {
			return cluster.JoinForClient(ctx, cfg, args[0])
		}
		return p.withReplica(join, do)(cmd, args)
	}
}

// clientOutput is a client as the commands print it.
type clientOutput struct {
	Issuer    string `json:"issuer"`
	Discovery string `json:"discovery"`
	clients.Client
	Source string `json:"source"`
	// Secret is set only by the command that generated it. The database keeps only its hash.
	Secret           string    `json:"secret,omitempty"`
	OldSecretExpires time.Time `json:"old_secret_expires,omitzero"`
}

func newClientOutput(c databaseCommand, client *clients.Client) clientOutput {
	shown := clientOutput{
		Issuer:    c.config.Issuer,
		Discovery: c.config.URL + "/.well-known/openid-configuration",
		Client:    *client,
		Source:    "database",
	}
	if client.InFile {
		shown.Source = "file"
	}
	for _, secret := range client.Secrets {
		if secret.Expires.After(time.Now()) && secret.Expires.After(shown.OldSecretExpires) {
			shown.OldSecretExpires = secret.Expires.UTC()
		}
	}
	shown.Secrets = nil
	shown.Logo = mediaType(client.Logo)
	shown.Pages.Logo = mediaType(client.Pages.Logo)
	return shown
}

// mediaType is what is printed of a logo, because its data would fill the screen.
func mediaType(picture logo.Inline) logo.Inline {
	kind, _, _ := strings.Cut(string(picture), ";")
	return logo.Inline(strings.TrimPrefix(kind, "data:"))
}

func (p *program) printClient(c databaseCommand, secret string) error {
	client := c.View().Clients.Get(c.args[0])
	if client == nil {
		return cluster.NoSuchClient(c.args[0])
	}
	for _, warning := range client.Warnings() {
		printStderr("Warning: " + warning.Key + ": " + warning.Message)
	}
	shown := newClientOutput(c, client)
	shown.Secret = secret
	if secret != "" {
		printStderr("Copy the secret now: it is shown only this once.")
	}
	if p.asJSON {
		return p.printJSON(shown, "  ")
	}
	return p.printFields(shown)
}

// editClient applies the flags to the client and validates the result. If the client now needs a secret and has
// none, it generates one and returns it.
func editClient(c databaseCommand, client *clients.Client) (changed []string, secret string, err error) {
	changed, err = applyClientFlags(c.cmd.Flags(), client)
	secret = client.ProvideSecret(time.Now())
	return changed, secret, errors.Join(err, checkClient(client, c.config.Offer()))
}

func (p *program) clientsAdd() *cobra.Command {
	cmd := &cobra.Command{
		Use: "add ID", Short: "Register an application, and print its secret once",
		Long: "Register an application in the database, and print the settings for its OIDC library.\n" +
			"Repeat a flag to give several values. Running replicas follow within 5 seconds.",
		Example: `  op clients add shop --redirect-uri https://shop.example.se/callback --method bankid --scope profile,nin
  op clients add spa --redirect-uri https://app.example.se/ --method bankid --token-endpoint-auth-method none`,
		Args: exactArgs("ID"),
		RunE: p.withClient(func(ctx context.Context, c databaseCommand) error {
			client := &clients.Client{ID: c.args[0]}
			_, secret, err := editClient(c, client)
			if err != nil {
				return err
			}
			if err := c.AddClient(ctx, client); err != nil {
				return err
			}
			return p.printClient(c, secret)
		}),
	}
	addClientFlags(cmd.Flags())
	return p.withJSON(cmd)
}

func (p *program) clientsList() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "list", Short: "List the applications, from the file and the database",
		Example: "  op clients list --json", Args: exactArgs(),
		RunE: p.withDatabase(func(_ context.Context, c databaseCommand) error {
			all := []clientOutput{}
			rows := [][]string{{"ID", "NAME", "SOURCE", "METHODS", "REDIRECT URIS"}}
			for _, client := range c.View().Clients.All() {
				shown := newClientOutput(c, client)
				all = append(all, shown)
				rows = append(rows, []string{
					shown.ID, shown.Name, shown.Source, strings.Join(shown.Methods, ","), strings.Join(shown.RedirectURIs, " "),
				})
			}
			return p.printResult(all, func() {
				if len(all) == 0 {
					printStderr("There are no clients. Add one with `op clients add`.")
					return
				}
				p.printTable(rows)
			})
		}),
	})
}

func (p *program) clientsShow() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "show ID", Short: "Show an application's settings", Example: "  op clients show shop", Args: exactArgs("ID"),
		RunE: p.withClient(func(_ context.Context, c databaseCommand) error { return p.printClient(c, "") }),
	})
}

func (p *program) clientsUpdate() *cobra.Command {
	cmd := &cobra.Command{
		Use: "update ID", Short: "Change an application's settings",
		Long: "Change the settings whose flags are given. A list is replaced whole, and an empty value clears a setting.",
		Example: `  op clients update shop --method bankid --method freja
  op clients update shop --scope ""`,
		Args: exactArgs("ID"),
		RunE: p.withClient(func(ctx context.Context, c databaseCommand) error {
			var secret string
			var subsChanged bool
			err := c.UpdateClient(ctx, c.args[0], "updated", func(client *clients.Client) (detail string, err error) {
				subject, sector := client.Subject, client.Sector
				var changed []string
				changed, secret, err = editClient(c, client)
				if len(changed) == 0 {
					return "", usageError(c.cmd, "nothing to change; give a flag for each setting")
				}
				subsChanged = subject != client.Subject || sector != client.Sector
				return strings.Join(changed, ", "), err
			})
			if err != nil {
				return err
			}
			if subsChanged {
				printStderr("Everyone now has another sub at this client. Setting --subject and --sector back restores the earlier ones.")
			}
			return p.printClient(c, secret)
		}),
	}
	addClientFlags(cmd.Flags())
	return p.withJSON(cmd)
}

func (p *program) clientsRotateSecret() *cobra.Command {
	var overlap string
	cmd := &cobra.Command{
		Use: "rotate-secret ID", Short: "Give an application a new secret, and print it once",
		Long: "Make a new secret. The old one works too until the overlap ends, " +
			"so the application can change over without an outage.",
		Example: `  op clients rotate-secret shop --overlap 7d
  op clients rotate-secret shop --overlap 0   # after a leak`,
		Args: exactArgs("ID"),
		RunE: p.withClient(func(ctx context.Context, c databaseCommand) error {
			length, err := settings.ParseDuration(overlap)
			if err != nil {
				return fmt.Errorf("--overlap: %w", err)
			}
			var secret string
			err = c.UpdateClient(ctx, c.args[0], "secret_rotated", func(client *clients.Client) (string, error) {
				if !client.UsesSecret() {
					return "", fmt.Errorf(
						"the client %q has no secret; give it one with `op clients update` and --token-endpoint-auth-method %s",
						client.ID, clients.SecretBasic)
				}
				now := time.Now().Truncate(time.Second)
				secret = client.NewSecret(now, now.Add(length))
				return "the old secret works until " + formatTime(now.Add(length)), nil
			})
			if err != nil {
				return err
			}
			return p.printClient(c, secret)
		}),
	}
	cmd.Flags().StringVar(&overlap, "overlap", "24h", "the `TIME` for which the old secret goes on working")
	return p.withJSON(cmd)
}

func (p *program) clientsRemove() *cobra.Command {
	return &cobra.Command{
		Use: "remove ID", Short: "Remove an application, and end its tokens",
		Example: "  op clients remove shop", Args: exactArgs("ID"),
		RunE: p.withClient(func(ctx context.Context, c databaseCommand) error {
			if err := c.RemoveClient(ctx, c.args[0]); err != nil {
				return err
			}
			p.printLine("Removed %s from the database, and ended its logins and tokens.", c.args[0])
			return nil
		}),
	}
}
