package check

import (
	"context"
	"log/slog"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/upstream"
)

// Log runs the checks for a replica that is starting, and logs each warning and failure. Unlike Run, it makes no
// calls to the eID services.
func Log(ctx context.Context, cfg *config.Config, replica *cluster.Replica) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	c := checker{Config: cfg}
	r := &report{}
	for _, check := range c.configChecks() {
		check(ctx, r)
	}
	c.checkPrivileges(ctx, r, replica.Store)
	c.checkStoredData(r, replica.View())
	for _, entry := range cfg.Upstreams {
		c.checkLocalUpstream(r, entry)
		if !r.checkUpstreamFiles(entry) {
			continue
		}
		if service, ok := entry.Service.(offlineChecker); ok {
			r.addFindings("upstream "+entry.Name, service.CheckOffline())
		}
	}
	levels := map[Status]slog.Level{Warning: slog.LevelWarn, Failed: slog.LevelError}
	for _, result := range *r {
		if level, ok := levels[result.Status]; ok {
			cfg.Log.Log(ctx, level, "a check needs attention", "check", result.Check, "detail", result.Detail)
		}
	}
}

// An offlineChecker is a service that can check its settings and certificates without calling the vendor.
type offlineChecker interface {
	CheckOffline() []upstream.Finding
}
