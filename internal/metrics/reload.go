package metrics

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"portvakt/internal/config"
)

// reloadState is the configuration in use, and how the last reload went.
type reloadState struct {
	config      atomic.Pointer[config.Config]
	failed      atomic.Bool
	needRestart atomic.Int64
}

// Reloaded records that cfg is now in use, and how many changed settings wait for a restart.
func (m *Metrics) Reloaded(cfg *config.Config, needRestart int) {
	m.reload.config.Store(cfg)
	m.reload.failed.Store(false)
	m.reload.needRestart.Store(int64(needRestart))
	// Create these series at zero, so that an alert sees the first use of a fallback.
	for id, method := range cfg.Methods {
		for _, fallback := range method.Fallbacks {
			m.fallbacks.WithLabelValues(id, fallback.ID)
		}
	}
}

// ReloadFailed records that a reload has changed nothing.
func (m *Metrics) ReloadFailed() { m.reload.failed.Store(true) }

func (r *reloadState) collect(out metricSink) {
	out.gauge("op_config_reload_failed", "1 if the last reload failed, so that the earlier configuration is still in use.",
		oneIf(r.failed.Load()), nil)
	out.gauge("op_config_restart_needed", "Settings that the last reload found changed, and that take effect only at a restart.",
		float64(r.needRestart.Load()), nil)
	for _, entry := range r.config.Load().Upstreams {
		out.gauge("op_upstream_disabled", "1 while a certificate or key file of the upstream cannot be read.",
			oneIf(entry.Files.Err() != nil), prometheus.Labels{"upstream": entry.Name})
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
