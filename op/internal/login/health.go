package login

import (
	"context"
	"slices"
	"sync"
	"time"

	"portvakt/internal/config"
	"portvakt/upstream"
)

const (
	// checkEvery is how often a service is checked while logins pass it by.
	checkEvery = 3 * time.Second
	checkLimit = 10 * time.Second
	// tryAnyway is when a login tries a service whatever its check says, since that can fail for other reasons.
	tryAnyway = time.Minute
)

// health is what this replica knows of the services that have or are a fallback. Its zero value is ready.
type health struct {
	mu       sync.Mutex
	services map[serviceID]*standing
}

// A serviceID has the eID too, since a broker can lose one and keep the others.
type serviceID struct {
	upstream string
	brand    upstream.Brand
}

type standing struct {
	down bool
	// tried is when a login last tried it while it was down.
	tried time.Time
	// checked is when its last check ended, and passed is how.
	checked          time.Time
	checking, passed bool
}

func (h *health) with(route *config.Method, do func(*standing)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	id := serviceID{route.Upstream, route.Brand}
	if h.services == nil {
		h.services = map[serviceID]*standing{}
	}
	if h.services[id] == nil {
		h.services[id] = &standing{}
	}
	do(h.services[id])
}

// note records whether a route's service has just failed a login or answered one.
func (s *Service) note(route *config.Method, down bool) {
	changed := false
	s.health.with(route, func(is *standing) {
		if changed, is.down = is.down != down, down; down {
			is.tried, is.passed = time.Now(), false
		}
	})
	if changed && down {
		s.Config.Log.Warn("a service is down, and logins use their fallback", "upstream", route.Upstream)
	} else if changed {
		s.Config.Log.Info("a service answers again", "upstream", route.Upstream)
	}
}

// admits reports whether a login should try a route. One that is down is checked in the background,
// so that nobody waits for that. When the check passes, one login tries it.
func (s *Service) admits(ctx context.Context, route *config.Method) (admitted bool) {
	s.health.with(route, func(is *standing) {
		switch {
		case !is.down:
			admitted = true
		case is.passed || time.Since(is.tried) > tryAnyway:
			admitted, is.tried, is.passed = true, time.Now(), false
		case !is.checking && time.Since(is.checked) > checkEvery:
			is.checking = true
			go s.check(context.WithoutCancel(ctx), route)
		}
	})
	return admitted
}

// answers is for a route whose start tells nothing of its service.
func (s *Service) answers(ctx context.Context, route *config.Method) bool {
	recent := false
	s.health.with(route, func(is *standing) { recent = is.passed && time.Since(is.checked) < checkEvery })
	return recent || s.check(ctx, route)
}

func (s *Service) check(ctx context.Context, route *config.Method) bool {
	ctx, cancel := context.WithTimeout(ctx, checkLimit)
	defer cancel()
	at := slices.IndexFunc(s.Config.Upstreams, func(u config.Upstream) bool { return u.Name == route.Upstream })
	passed := !slices.ContainsFunc(s.Config.Upstreams[at].Check(ctx), func(f upstream.Finding) bool { return f.Failed })
	s.health.with(route, func(is *standing) { is.checking, is.checked, is.passed = false, time.Now(), passed })
	return passed
}
