package failover

import (
	"context"
	"slices"
	"sync"
	"time"

	"portvakt/internal/config"
	"portvakt/upstream"
)

const (
	// checkInterval is how often a service is checked while it is down and logins go to its fallback.
	checkInterval = 3 * time.Second
	checkTimeout  = 10 * time.Second
	// retryInterval is how often one login tries a service that is down whatever its check says,
	// since the check can fail for reasons that do not stop a login.
	retryInterval = time.Minute
)

// health is what this replica knows of the services that have a fallback or are one. Its zero value is ready for use.
type health struct {
	mu       sync.Mutex
	services map[serviceID]*serviceHealth
}

// A serviceID includes the eID, since a broker can lose one eID and keep the others.
type serviceID struct {
	upstream string
	brand    upstream.Brand
}

type serviceHealth struct {
	down bool
	// lastTry is when a login last tried the service while it was down.
	lastTry time.Time

	checking    bool
	lastCheck   time.Time
	checkPassed bool
}

// update calls change with the health of the route's service, under the lock.
func (h *health) update(route *config.Method, change func(*serviceHealth)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	id := serviceID{route.Upstream, route.Brand}
	if h.services == nil {
		h.services = map[serviceID]*serviceHealth{}
	}
	if h.services[id] == nil {
		h.services[id] = &serviceHealth{}
	}
	change(h.services[id])
}

// MarkDown records that the route's service has just failed a login, so that new logins skip it.
func (r *Router) MarkDown(route *config.Method) {
	r.sharedHealth().update(route, func(service *serviceHealth) {
		if !service.down {
			r.Config.Log.Warn("a service is down, and logins use their fallback", "upstream", route.Upstream)
		}
		service.down = true
		service.lastTry = time.Now()
		service.checkPassed = false
	})
}

func (r *Router) markUp(route *config.Method) {
	r.sharedHealth().update(route, func(service *serviceHealth) {
		if service.down {
			r.Config.Log.Info("a service answers again", "upstream", route.Upstream)
		}
		service.down = false
	})
}

// shouldTry reports whether a login should try a route. A service that is down is checked in the
// background, so that nobody waits for that. When the check has passed, one login tries the service.
func (r *Router) shouldTry(ctx context.Context, route *config.Method) (try bool) {
	r.sharedHealth().update(route, func(service *serviceHealth) {
		switch {
		case !service.down:
			try = true
		case service.checkPassed || time.Since(service.lastTry) > retryInterval:
			try = true
			service.lastTry = time.Now()
			service.checkPassed = false
		case !service.checking && time.Since(service.lastCheck) > checkInterval:
			service.checking = true
			go r.check(context.WithoutCancel(ctx), route)
		}
	})
	return try
}

// passesCheck reports whether the route's service has just passed its check, and runs the check if need be.
// It is for a route that calls nobody to start an order, where an outage would otherwise go unnoticed.
func (r *Router) passesCheck(ctx context.Context, route *config.Method) bool {
	passedRecently := false
	r.sharedHealth().update(route, func(service *serviceHealth) {
		passedRecently = service.checkPassed && time.Since(service.lastCheck) < checkInterval
	})
	return passedRecently || r.check(ctx, route)
}

// check runs the tests of `op check` on the route's service, and records the result.
func (r *Router) check(ctx context.Context, route *config.Method) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	at := slices.IndexFunc(r.Config.Upstreams, func(u config.Upstream) bool { return u.Name == route.Upstream })
	hasFailed := func(f upstream.Finding) bool { return f.Failed }
	passed := route.Files.Err() == nil && !slices.ContainsFunc(r.Config.Upstreams[at].Check(ctx), hasFailed)
	r.sharedHealth().update(route, func(service *serviceHealth) {
		service.checking = false
		service.lastCheck = time.Now()
		service.checkPassed = passed
	})
	return passed
}
