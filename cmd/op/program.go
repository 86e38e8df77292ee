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
	"portvakt/upstream/signicat"
)

// A program is what every command shares.
type program struct {
	configPath string
	asJSON     bool
	// out is flushed when the command ends, which is where a failed write is reported.
	out     *bufio.Writer
	metrics *metrics.Metrics
}

func newProgram(out *bufio.Writer) *program {
	return &program{out: out, metrics: metrics.New(buildVersion())}
}

func (p *program) host() config.Host {
	return config.Host{
		Types:     map[string]upstream.Opener{"bankid": bankid.Open, "eapi": eapi.Open, "freja": freja.Open, "signicat": signicat.Open},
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
		p.database(), p.keys(), p.clients(), p.tokens(), p.audit())
	root.Example = `  op demo     # try it, with simulated eIDs
  op init     # write op.yaml and a master key
  op check    # see what is left to set up
  op serve
  op try      # log in from a sample application`
	root.Version = buildVersion()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usageError(cmd, withoutPassword(err.Error())) })
	root.PersistentFlags().StringVar(&p.configPath, "config", cmp.Or(os.Getenv("OP_CONFIG"), "op.yaml"), "the configuration `FILE`; or set OP_CONFIG")
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = knownTopic
	}
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		refuseUnknown(completion)
	}
	return root
}

func (p *program) version() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "version", Short: "Print the version", Example: "  op version --json", Args: arguments(),
		RunE: func(*cobra.Command, []string) error {
			return p.print(struct {
				Version string `json:"version"`
				Go      string `json:"go"`
			}{buildVersion(), runtime.Version()}, func() { p.line("op %s (%s)", buildVersion(), runtime.Version()) })
		},
	})
}

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short}
	cmd.AddCommand(commands...)
	refuseUnknown(cmd)
	return cmd
}

// refuseUnknown makes a misspelt command under parent an error. Left to itself, cobra prints help and exits with 0.
func refuseUnknown(parent *cobra.Command) {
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
		return fmt.Errorf("`%s` has no command %q; %s", cmd.CommandPath(), withoutPassword(args[0]), settings.Suggest(args[0], names))
	}
}

// knownTopic refuses help on a command that does not exist, as running it would.
func knownTopic(help *cobra.Command, args []string) error {
	found, rest, err := help.Root().Find(args)
	if err != nil || len(rest) == 0 || !found.HasSubCommands() {
		return err
	}
	return found.RunE(found, rest)
}

// arguments accepts exactly the named arguments.
func arguments(names ...string) cobra.PositionalArgs {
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

// withoutPassword cuts a misplaced connection string short, so that an error can repeat it.
func withoutPassword(typed string) string { return fromPasswordOn.ReplaceAllString(typed, "$1$2…") }

func usageError(cmd *cobra.Command, fault string) error {
	return fmt.Errorf("%s; see `%s --help`", fault, cmd.CommandPath())
}

func (p *program) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&p.asJSON, "json", false, "print JSON")
	return cmd
}

// A call is one run of a command that works on the database.
type call struct {
	*cluster.Replica
	config *config.Config
	cmd    *cobra.Command
	args   []string
}

type runE = func(*cobra.Command, []string) error

// onDatabase returns a RunE that loads the configuration and opens the database for do.
func (p *program) onDatabase(do func(context.Context, call) error) runE {
	return p.onReplica(func(ctx context.Context, cfg *config.Config) (*cluster.Replica, error) {
		return cluster.Join(ctx, cfg, false)
	}, do)
}

func (p *program) onReplica(join func(context.Context, *config.Config) (*cluster.Replica, error), do func(context.Context, call) error) runE {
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
			note("op: " + madeSubjectSecret)
		}
		return do(cmd.Context(), call{replica, cfg, cmd, args})
	}
}
