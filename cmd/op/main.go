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
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// Shut down cleanly when the terminal closes too, unless SIGHUP is ignored, as it is under nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	p := newProgram(bufio.NewWriter(os.Stdout))
	err := p.root().ExecuteContext(ctx)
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
