package main

import (
	"context"
	"errors"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/check"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/server"
	"portvakt/internal/settings"
	"portvakt/op"
)

// drainTime is longer than the provider lets any request run.
const drainTime = 30 * time.Second

// ballast is the size of a slice that only makes the heap look larger. Go collects garbage each time the heap doubles,
// and ours is so small that this would happen many times a second. The slice is never touched, so it takes no real
// memory.
const ballast = 8 << 20

func (p *program) serve() *cobra.Command {
	return &cobra.Command{
		Use: "serve", Short: "Run the provider",
		Long: "Run the provider. It migrates the database and makes its first keys by itself, and logs to standard error.\n" +
			"On SIGHUP it reloads its upstreams, methods, clients and pages.\n" +
			"On SIGTERM or Ctrl-C it lets requests finish; a second signal ends it at once.",
		Example: "  op serve --config /etc/portvakt/op.yaml", Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			// Go would clear the ballast, and so touch it, if it lay on pages that were used before. Pages that have been
			// returned to the system need no clearing.
			debug.FreeOSMemory()
			defer runtime.KeepAlive(make([]byte, ballast))
			cfg, err := config.Load(p.configPath, p.host())
			if err != nil {
				return err
			}
			return p.runServer(cmd.Context(), cfg)
		},
	}
}

func (p *program) runServer(ctx context.Context, cfg *config.Config) error {
	if err := cfg.TLSFiles.Err(); err != nil {
		return err
	}
	// Check now that the public port is free, but open it only when the provider is ready. Until then a load balancer's
	// connections are refused, so it turns to another replica.
	trial, err := server.Listen(ctx, "listen", cfg.Listen)
	if err != nil {
		return err
	}
	trial.Close()
	s := p.newServer(cfg)
	s.Admin, err = server.Listen(ctx, "admin_listen", cfg.AdminListen)
	if err != nil {
		return err
	}
	stop := func() {}
	defer func() { stop() }()
	err = s.Start(ctx, func(progress func(doing string)) error {
		replica, err := cluster.JoinWithProgress(ctx, cfg, progress)
		if err != nil {
			return err
		}
		logInstallation(cfg, replica)
		check.Log(ctx, cfg, replica)
		stopProvider, err := p.startProvider(ctx, cfg, replica, s)
		if err != nil {
			return err
		}
		stop = stopProvider
		s.Public, err = server.Listen(ctx, "listen", cfg.Listen)
		return err
	})
	switch {
	case err == nil:
		return s.Run(ctx)
	case ctx.Err() != nil:
		cfg.Log.Info("shutting down before it was ready")
		return nil
	}
	return err
}

func logInstallation(cfg *config.Config, replica *cluster.Replica) {
	id := replica.View().Vault.Installation()
	if replica.Created() {
		cfg.Log.Warn(madeSubjectSecret, "installation", id)
	} else {
		cfg.Log.Info("opened the database", "installation", id)
	}
}

const madeSubjectSecret = "the database was empty, so a new subject secret was made, and " + cluster.NewSubjectsWarning

func (p *program) newServer(cfg *config.Config) *server.Server {
	return &server.Server{
		TLS: cfg.TLS, TrustedProxies: cfg.TrustedProxies, ProxyHeader: cfg.ProxyHeader, Metrics: p.metrics.Handler(),
		IdleTimeout: cfg.IdleTimeout, Delay: cfg.ShutdownDelay, Drain: drainTime, Log: cfg.Log,
	}
}

// startProvider creates the provider, starts its background work, and sets every field of s but the listeners. It takes
// ownership of replica. Call stop once s has drained.
func (p *program) startProvider(
	ctx context.Context, cfg *config.Config, replica *cluster.Replica, s *server.Server,
) (stop func(), err error) {
	var provider *op.Provider
	err = replica.SyncFileClients(ctx)
	if err == nil {
		err = replica.PrepareKeys(ctx)
	}
	if err == nil {
		provider, err = op.New(cfg, replica, p.metrics)
	}
	if err != nil {
		replica.Close()
		return nil, err
	}
	p.metrics.RegisterState(cfg, replica, provider.AdmissionStats)

	// The replica outlives ctx: requests that drain still need current keys.
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { replica.Run(background, provider.EndAbandoned) })
	// The watchers stop first, since they need current keys until their last results are stored.
	watching, stopWatching := context.WithCancel(background)
	var watchers sync.WaitGroup
	watchers.Go(func() { provider.WatchOrders(watching) })
	watchers.Go(func() { provider.DeliverLogouts(watching, p.metrics.LogoutDelivery) })
	watchers.Go(func() { p.reloadOnHangup(watching, cfg, replica, provider) })
	stop = func() {
		stopWatching()
		watchers.Wait()
		cancel()
		running.Wait()
		replica.Close()
	}
	s.Provider = provider
	s.Ready = replica.Ready
	s.Halt = replica.Outdated()
	s.StrictTLS = func() bool { return replica.View().Clients.HasFAPI() }
	return stop, nil
}

func (p *program) ready() *cobra.Command {
	return &cobra.Command{
		Use: "ready", Short: "Ask the running provider whether it is ready",
		Long:    "Ask /readyz on the admin listener, and exit with 0 if the provider is ready. This is for a container's health check.",
		Example: "  op ready", Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(p.configPath, p.host())
			// Only admin_listen matters here. The server may have started before a mistake was made elsewhere in the file.
			problems, _ := errors.AsType[settings.Problems](err)
			if cfg == nil || slices.ContainsFunc(problems, func(p settings.Problem) bool { return p.Key == "admin_listen" }) {
				return err
			}
			if err := server.Probe(cmd.Context(), cfg.AdminListen); err != nil {
				return err
			}
			p.printLine("ready")
			return nil
		},
	}
}

func (p *program) migrate() *cobra.Command {
	migrating := func(ctx context.Context, cfg *config.Config) (*cluster.Replica, error) {
		return cluster.JoinWithProgress(ctx, cfg, func(doing string) { printStderr("op: " + doing) })
	}
	return &cobra.Command{
		Use: "migrate", Short: "Bring the database up to date",
		Long:    "Set up an empty database, or bring one from an earlier release up to date. `op serve` does the same when it starts.",
		Example: "  op migrate", Args: exactArgs(),
		RunE: p.withReplica(migrating, func(ctx context.Context, c databaseCommand) error {
			schema, err := c.Store.Schema(ctx)
			if err == nil {
				p.printLine("The database is up to date, at schema version %d.", schema.Current)
			}
			return err
		}),
	}
}
