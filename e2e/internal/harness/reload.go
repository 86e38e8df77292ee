package harness

import (
	"os"
	"strings"
	"syscall"

	"portvakt/internal/testonly/assert"
)

// WriteSettings replaces the running replica's file by the World's present settings, and does not tell the replica.
func (r *Replica) WriteSettings() {
	assert.Check(r.world.t, os.WriteFile(r.ConfigPath(), []byte(r.world.settings(r)), 0o600))
}

// ConfigPath returns the file that the running replica was started with.
func (r *Replica) ConfigPath() (path string) {
	for _, variable := range r.cmd.Env {
		if value, found := strings.CutPrefix(variable, "OP_CONFIG="); found {
			path = value
		}
	}
	return path
}

// Reload has the replica take up the World's present settings, which it must accept.
func (r *Replica) Reload() {
	r.world.t.Helper()
	r.WriteSettings()
	if !r.TryReload() {
		r.world.t.Fatalf("the reload failed:\n%s", r.Log())
	}
}

// TryReload sends SIGHUP, waits for the reload to end, and reports whether it succeeded.
func (r *Replica) TryReload() (reloaded bool) {
	t := r.world.t
	t.Helper()
	before := len(r.Log())
	assert.Check(t, r.cmd.Process.Signal(syscall.SIGHUP))
	Eventually(t, "the reload to end", func() bool {
		log := r.Log()[before:]
		reloaded = strings.Contains(log, "reloaded the configuration")
		return reloaded || strings.Contains(log, "the reload failed")
	})
	return reloaded
}
