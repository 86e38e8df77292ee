package check

import (
	"context"
	"log/slog"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/upstream"
)

// Log logs what Run would warn of or fail on, for a replica that is starting. It calls no upstream.
func Log(ctx context.Context, cfg *config.Config, replica *cluster.Replica) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	c, r := checker{Config: cfg}, &report{}
	for _, check := range c.ofFile() {
		check(ctx, r)
	}
	c.rights(ctx, r, replica.Store)
	c.contents(r, replica.View())
	for _, entry := range cfg.Upstreams {
		c.local(r, entry)
		if service, ok := entry.Service.(offlineChecker); ok {
			r.addFindings("upstream "+entry.Name, service.CheckOffline())
		}
	}
	for _, result := range *r {
		if level, wrong := map[Status]slog.Level{Warning: slog.LevelWarn, Failed: slog.LevelError}[result.Status]; wrong {
			cfg.Log.Log(ctx, level, "a check needs attention", "check", result.Check, "detail", result.Detail)
		}
	}
}

// An offlineChecker is a service that can check its settings and certificates without calling the vendor.
type offlineChecker interface {
	CheckOffline() []upstream.Finding
}
