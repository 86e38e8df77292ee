// Command op is Portvakt: an OpenID Provider for Nordic eIDs, and the commands that administer it.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
)

// version is set by the linker.
var version string

func main() {
	// The OIDC library logs requests, personal data included, to the default logger.
	slog.SetDefault(slog.New(slog.DiscardHandler))
	if err := run(); err != nil {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintln(os.Stderr, "op:", escapeForTerminal(strings.TrimSpace(line)))
		}
		os.Exit(1)
	}
}

func run() error {
	ignoresHangup := signal.Ignored(syscall.SIGHUP)
	// This comes first, so that a reload which is asked for during the start does not end the server.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)

	p := newProgram(bufio.NewWriter(os.Stdout))
	root := p.root()
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	switch command, _, _ := root.Find(os.Args[1:]); {
	case command != nil && command.CommandPath() == "op serve":
		p.hangups = hangups
	case ignoresHangup:
		// The command runs under nohup.
		signal.Ignore(syscall.SIGHUP)
	default:
		// Other commands shut down cleanly when the terminal closes.
		signal.Stop(hangups)
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	err := root.ExecuteContext(ctx)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted; it is safe to run the command again")
	}
	if flushErr := p.out.Flush(); err == nil {
		return flushErr
	}
	return err
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
