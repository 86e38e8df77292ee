package main

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"portvakt/internal/check"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/op"
)

// reloadTimeout bounds a reload's work in the database.
const reloadTimeout = 30 * time.Second

// reloadOnHangup reloads the configuration at each SIGHUP, until ctx ends. A signal that came during the start, or during
// a reload, is acted on afterwards.
func (p *program) reloadOnHangup(ctx context.Context, cfg *config.Config, replica *cluster.Replica, provider *op.Provider) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.hangups:
		}
		if err := p.reload(ctx, cfg, replica, provider); err != nil {
			p.metrics.ReloadFailed()
			logFailedReload(cfg.Log, err)
		}
	}
}

func (p *program) reload(ctx context.Context, cfg *config.Config, replica *cluster.Replica, provider *op.Provider) error {
	ctx, cancel := context.WithTimeout(ctx, reloadTimeout)
	defer cancel()
	next, needRestart, err := cfg.Reload()
	if err != nil {
		return err
	}
	if err := provider.Reload(ctx, next); err != nil {
		return err
	}
	p.metrics.Reloaded(next, len(needRestart))
	if len(needRestart) > 0 {
		cfg.Log.Warn("changed settings need a restart, and keep their old values until then", "settings", strings.Join(needRestart, ", "))
	}
	check.Log(ctx, next, replica)
	cfg.Log.Info("reloaded the configuration", "upstreams", len(next.Upstreams), "methods", len(next.Methods), "clients", len(next.Clients))
	return nil
}

// logFailedReload gives each fault in the file a line of its own.
func logFailedReload(log *slog.Logger, err error) {
	const failed = "the reload failed, and changed nothing"
	problems, inFile := errors.AsType[settings.Problems](err)
	if !inFile {
		log.Error(failed, "error", err)
		return
	}
	for _, problem := range problems {
		log.Error("the configuration has a fault", "error", problem)
	}
	log.Error(failed, "faults", len(problems))
}
