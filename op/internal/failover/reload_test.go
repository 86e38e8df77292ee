package failover

import (
	"log/slog"
	"testing"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
)

func TestAReloadKeepsWhatIsKnownOfAService(t *testing.T) {
	newConfig := func() *config.Config { return &config.Config{Log: slog.New(slog.DiscardHandler)} }
	route := &config.Method{Upstream: "bankid"}
	first := &Router{Config: newConfig()}
	first.MarkDown(route)
	// A recent check keeps shouldTry from starting another.
	first.health.update(route, func(service *serviceHealth) { service.lastCheck = time.Now().Add(time.Hour) })

	third := first.With(newConfig()).With(newConfig())
	assert.Same(t, "a service that was down is tried", third.shouldTry(t.Context(), route), false)
	third.markUp(route)
	assert.Same(t, "a login from before the reloads tries it again", first.shouldTry(t.Context(), route), true)
}
