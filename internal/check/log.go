package check

import (
	"context"
	"log/slog"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
)

// Log logs what Run would warn of or fail on, for a replica that is starting. It calls no upstream.
func Log(ctx context.Context, cfg *config.Config, replica *cluster.Replica) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	c, r := checker{Config: cfg}, &report{}
	c.listener(ctx, r)
	c.secrets(ctx, r)
	c.acrs(ctx, r)
	c.fileSubjects(ctx, r)
	c.schedule(ctx, r)
	c.rights(ctx, r, replica.Store)
	c.contents(r, replica.View())
	for _, entry := range cfg.Upstreams {
		c.local(r, entry)
		c.expiry(r, entry)
	}
	for _, result := range *r {
		if level, wrong := map[Status]slog.Level{Warning: slog.LevelWarn, Failed: slog.LevelError}[result.Status]; wrong {
			cfg.Log.Log(ctx, level, "a check needs attention", "check", result.Check, "detail", result.Detail)
		}
	}
}

// expiry stands in for a service's own check of its certificates, which also calls the vendor.
func (c checker) expiry(r *report, entry config.Upstream) {
	for _, cert := range entry.Certificates() {
		if left := time.Until(cert.NotAfter); left < warnWithin {
			r.add(Warning, "upstream "+entry.Name, "%s: %q %s on %s; `op check` says how to replace it",
				cert.Use, cert.Subject, map[bool]string{true: "expired", false: "expires"}[left < 0], cert.NotAfter.Format(time.DateOnly))
		}
	}
}
