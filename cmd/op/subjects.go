package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/internal/cluster"
	"portvakt/internal/subjects"
	"portvakt/internal/subjects/subjectcsv"
)

func (p *program) subjects() *cobra.Command {
	return group("subjects", "Keep the subs that another provider gave", p.subjectsImport(), p.subjectsList(), p.subjectsRemove())
}

// needsClient is exactArgs for a command that must also have --client.
func needsClient(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Lookup("client").Value.String() == "" {
			return usageError(cmd, "missing --client")
		}
		return exactArgs(names...)(cmd, args)
	}
}

func (p *program) subjectsImport() *cobra.Command {
	var options subjects.Options
	var country string
	cmd := &cobra.Command{
		Use: "import FILE --client ID", Short: "Give people the subs that an application knows them by",
		Long: "Read a CSV file with the columns nin and sub, and optionally country. Those people then get that sub at the client,\n" +
			"through every eID that gives their number. Either every row is imported or none, and a file can be imported again.\n" +
			"With - as FILE, read standard input.",
		Example: `  op subjects import accounts.csv --client shop --dry-run
  op subjects import accounts.csv --client shop`,
		Args: needsClient("FILE"),
		RunE: p.withReplica(cluster.JoinExisting, func(ctx context.Context, c databaseCommand) error {
			var input io.Reader = os.Stdin
			if c.args[0] != "-" {
				file, err := os.Open(c.args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				input = file
			}
			rows, err := subjectcsv.NewReader(input, country)
			if err != nil {
				return err
			}
			options.Progress = progressEvery(2 * time.Second)
			result, err := subjects.Import(ctx, c.Replica, rows, options)
			if err != nil {
				return err
			}
			return p.printImport(result, options)
		}),
	}
	cmd.Flags().StringVar(&options.ClientID, "client", "", "the client's `ID`")
	cmd.Flags().StringVar(&country, "country", "", "the `COUNTRY` of each number whose row names none, such as DK")
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "make every check, and change no sub")
	cmd.Flags().BoolVar(&options.Force, "force", false, "also change the sub of people who have logged in at the client")
	return p.withJSON(cmd)
}

func (p *program) printImport(result subjects.Result, options subjects.Options) error {
	if result.LoggedIn > 0 && !options.Force {
		printStderr("Warning: some people logged in under Portvakt's own sub while the import was finishing. " +
			"The application may have made new accounts for them, which they no longer reach.")
	}
	return p.printResult(struct {
		subjects.Result
		DryRun bool `json:"dry_run"`
	}{result, options.DryRun}, func() {
		if options.DryRun {
			p.printLine("Would import at %s: %d new, %d unchanged. Nothing was changed.", options.ClientID, result.Added, result.Unchanged)
			if result.LoggedIn > 0 {
				p.printLine("People who have logged in, and would get another sub: %d.", result.LoggedIn)
			}
			return
		}
		p.printLine("Imported at %s: %d new, %d unchanged.", options.ClientID, result.Added, result.Unchanged)
		if result.LoggedIn > 0 {
			p.printLine("People who had logged in, and now have another sub: %d. Their tokens and sessions there are ended.", result.LoggedIn)
		}
	})
}

// progressEvery prints a line to standard error at most once in each interval, so that it suits a log as well as a terminal.
func progressEvery(interval time.Duration) subjects.Progress {
	printed := time.Now()
	return func(step string, rows int) {
		if time.Since(printed) >= interval {
			printed = time.Now()
			printStderr(fmt.Sprintf("%s: %d rows", step, rows))
		}
	}
}

func (p *program) subjectsList() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "list", Short: "Count the imported subs of each client", Example: "  op subjects list", Args: exactArgs(),
		RunE: p.withReplica(cluster.JoinExisting, func(ctx context.Context, c databaseCommand) error {
			counts, err := subjects.List(ctx, c.Replica)
			if err != nil {
				return err
			}
			return p.printResult(counts, func() {
				if len(counts) == 0 {
					printStderr("No client has imported subs.")
					return
				}
				rows := [][]string{{"CLIENT", "PEOPLE"}}
				for _, count := range counts {
					rows = append(rows, []string{count.Client, strconv.FormatInt(count.People, 10)})
				}
				p.printTable(rows)
			})
		}),
	})
}

func (p *program) subjectsRemove() *cobra.Command {
	var clientID, person string
	var all bool
	cmd := &cobra.Command{
		Use: "remove --client ID", Short: "Take away imported subs, and end their tokens",
		Long: "Take away one person's imported sub at a client, or everyone's. They then get Portvakt's own sub,\n" +
			"and no longer reach their accounts. Their tokens and sessions at the client are ended; with --all, everyone's are.",
		Example: `  op subjects remove --client shop --person 199001012385
  op subjects remove --client shop --all`,
		Args: func(cmd *cobra.Command, args []string) error {
			if all == cmd.Flags().Changed("person") {
				return usageError(cmd, "say whose subs to remove: either --person or --all")
			}
			return needsClient()(cmd, args)
		},
		RunE: p.withReplica(cluster.JoinExisting, func(ctx context.Context, c databaseCommand) (err error) {
			var removed int64
			if all {
				removed, err = subjects.RemoveAll(ctx, c.Replica, clientID, progressEvery(2*time.Second))
			} else {
				removed, err = removeImportedSub(ctx, c, clientID, person)
			}
			if err != nil {
				return err
			}
			if removed == 0 {
				return errors.New("no imported sub matches; `op subjects list` shows the clients that have some")
			}
			return p.printResult(struct {
				Removed int64 `json:"removed"`
			}{removed}, func() { p.printLine("Imported subs removed at %s: %d.", clientID, removed) })
		}),
	}
	cmd.Flags().StringVar(&clientID, "client", "", "the client's `ID`")
	cmd.Flags().StringVar(&person, "person", "", "a Swedish or Norwegian identity `NUMBER`, or another country's as DK:NUMBER")
	cmd.Flags().BoolVar(&all, "all", false, "every imported sub of the client")
	return p.withJSON(cmd)
}

func removeImportedSub(ctx context.Context, c databaseCommand, clientID, number string) (int64, error) {
	person, err := audit.ParsePerson(c.View().Vault, number, time.Now())
	if err != nil {
		return 0, fmt.Errorf("--person: %w", err)
	}
	return subjects.RemovePerson(ctx, c.Replica, clientID, person)
}
