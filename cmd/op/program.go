package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/metrics"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/bankid"
	"portvakt/upstream/eapi"
	"portvakt/upstream/freja"
	"portvakt/upstream/oidc"
	"portvakt/upstream/signicat"
)

// A program holds the global flags and the output that all commands share.
type program struct {
	configPath string
	asJSON     bool
	// out buffers standard output. It is flushed when the command ends, and any write error is reported then.
	out     *bufio.Writer
	metrics *metrics.Metrics
	// hangups delivers SIGHUP to `op serve`. It is nil for every other command.
	hangups <-chan os.Signal
}

func newProgram(out *bufio.Writer) *program {
	return &program{out: out, metrics: metrics.New(buildVersion())}
}

// host returns what the configuration needs from the program: the types of eID service, the environment, metrics
// and logging. A new type of service is added here.
func (p *program) host() config.Host {
	return config.Host{
		Types: map[string]upstream.Opener{
			"bankid":   bankid.Open,
			"eapi":     eapi.Open,
			"freja":    freja.Open,
			"oidc":     oidc.Open,
			"signicat": signicat.Open,
		},
		LookupEnv: os.LookupEnv,
		Observe:   p.metrics.Upstream,
		NewLog: func(level slog.Level, json bool) *slog.Logger {
			options := &slog.HandlerOptions{Level: level}
			if json {
				return slog.New(slog.NewJSONHandler(os.Stderr, options))
			}
			return slog.New(slog.NewTextHandler(os.Stderr, options))
		},
	}
}

func (p *program) root() *cobra.Command {
	root := group("op", "Portvakt, an OpenID Provider for Nordic eIDs",
		p.demo(), p.simulate(), p.init(), p.serve(), p.try(), p.check(), p.migrate(), p.ready(), p.version(),
		p.database(), p.keys(), p.clients(), p.subjects(), p.tokens(), p.orgID(), p.audit(), p.usage())
	root.Example = `  op demo     # try it, with simulated eIDs
  op init     # write op.yaml and a master key
  op check    # see what is left to set up
  op serve
  op try      # log in from a sample application`
	root.Version = buildVersion()
	root.SilenceErrors = true
	root.SilenceUsage = true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usageError(cmd, withoutPassword(err.Error())) })
	root.PersistentFlags().StringVar(&p.configPath, "config", cmp.Or(os.Getenv("OP_CONFIG"), "op.yaml"),
		"the configuration `FILE`; or set OP_CONFIG")
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = checkHelpTopic
	}
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		rejectUnknownSubcommands(completion)
	}
	return root
}

func (p *program) version() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "version", Short: "Print the version", Example: "  op version --json", Args: exactArgs(),
		RunE: func(*cobra.Command, []string) error {
			return p.printResult(struct {
				Version string `json:"version"`
				Go      string `json:"go"`
			}{buildVersion(), runtime.Version()}, func() { p.printLine("op %s (%s)", buildVersion(), runtime.Version()) })
		},
	})
}

// group returns a command that does nothing but hold subcommands.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short}
	cmd.AddCommand(commands...)
	rejectUnknownSubcommands(cmd)
	return cmd
}

// rejectUnknownSubcommands makes a misspelt subcommand of parent an error. By default cobra prints help and
// exits with 0.
func rejectUnknownSubcommands(parent *cobra.Command) {
	parent.Args = cobra.ArbitraryArgs
	parent.Flags().SetInterspersed(false)
	parent.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		var names []string
		for _, known := range cmd.Commands() {
			if known.IsAvailableCommand() {
				names = append(names, known.Name())
			}
		}
		return fmt.Errorf("`%s` has no command %q; %s",
			cmd.CommandPath(), withoutPassword(args[0]), settings.Suggest(args[0], names))
	}
}

// checkHelpTopic makes `op help` fail for a command that does not exist, with the error that running that
// command gives.
func checkHelpTopic(help *cobra.Command, args []string) error {
	found, rest, err := help.Root().Find(args)
	if err != nil || len(rest) == 0 || !found.HasSubCommands() {
		return err
	}
	return found.RunE(found, rest)
}

// exactArgs returns a check that a command has exactly the named positional arguments.
func exactArgs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return usageError(cmd, "missing "+strings.Join(names[len(args):], " "))
		case len(args) > len(names):
			return usageError(cmd, fmt.Sprintf("unexpected argument %q", withoutPassword(args[len(names)])))
		}
		return nil
	}
}

var fromPasswordOn = regexp.MustCompile(`(?is)(://[^:/@]*:).*@.*|((?:password|pwd) *=).*`)

// withoutPassword cuts text off where a password begins. Errors quote what the user typed, which may be a
// database connection string in the wrong place.
func withoutPassword(typed string) string { return fromPasswordOn.ReplaceAllString(typed, "$1$2…") }

func usageError(cmd *cobra.Command, message string) error {
	return fmt.Errorf("%s; see `%s --help`", message, cmd.CommandPath())
}

// withJSON adds the --json flag to cmd.
func (p *program) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&p.asJSON, "json", false, "print JSON")
	return cmd
}

// A databaseCommand holds what a running command needs to work on the database: the open database with its keys and
// clients, the configuration, and the command line.
type databaseCommand struct {
	*cluster.Replica
	config *config.Config
	cmd    *cobra.Command
	args   []string
}

type runE = func(*cobra.Command, []string) error

// withDatabase returns a RunE that loads the configuration, opens the database without migrating it, and calls
// do.
func (p *program) withDatabase(do func(context.Context, databaseCommand) error) runE {
	return p.withReplica(func(ctx context.Context, cfg *config.Config) (*cluster.Replica, error) {
		return cluster.Join(ctx, cfg, false)
	}, do)
}

// withReplica returns a RunE that loads the configuration, opens the database with join, and calls do.
func (p *program) withReplica(
	join func(context.Context, *config.Config) (*cluster.Replica, error), do func(context.Context, databaseCommand) error,
) runE {
	return func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(p.configPath, p.host())
		if err != nil {
			return err
		}
		replica, err := join(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		defer replica.Close()
		if replica.Created() {
			printStderr("op: " + madeSubjectSecret)
		}
		return do(cmd.Context(), databaseCommand{Replica: replica, config: cfg, cmd: cmd, args: args})
	}
}
