// Package failover decides which vendor takes an order, and starts the order there.
//
// A method can have fallbacks: other methods that take its logins while its service is down. The method
// whose service has an order is called the order's route. The person only ever sees the method that they chose.
package failover

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/upstream"
)

// startTimeout is how long a service has to start an order while there is another to try.
const startTimeout = 5 * time.Second

// A Router starts orders, and remembers which services are down. It is safe for concurrent use.
type Router struct {
	Config *config.Config

	health health
	// first, if set, is the Router that this one was made from. It has the health that they share.
	first *Router
}

// With returns a Router for another configuration, which shares what r knows of the services' health.
func (r *Router) With(cfg *config.Config) *Router {
	return &Router{Config: cfg, first: cmp.Or(r.first, r)}
}

func (r *Router) sharedHealth() *health { return &cmp.Or(r.first, r).health }

// An Order is what one attempt needs from a vendor.
type Order struct {
	Client *clients.Client
	// Chosen is the method that the person chose. Current is the route of the attempt's last order, or else Chosen.
	Chosen, Current *config.Method
	// Outages names the routes that have already failed this attempt. They are not tried again.
	Outages []string
	// Request lacks the address to return to, which depends on the route.
	Request upstream.Request
	// LoginReference names the login in that address. It is empty for a login without a browser, which cannot be redirected.
	LoginReference string
}

// A Placement is the result of asking for an order.
type Placement struct {
	Route *config.Method
	// Outages names the routes that were found to be down on the way.
	Outages []string

	// Refusal is an *upstream.Failure if no service took the order. The fields below are then empty.
	Refusal error
	State   upstream.State
	// Redirect is set if the route redirects, and otherwise Progress is.
	Redirect *upstream.Redirect
	Progress upstream.Progress
}

// Routes lists the methods that could take the order, the best first.
func (o Order) Routes() []*config.Method {
	routes := slices.DeleteFunc(o.Chosen.Routes(o.Client), func(route *config.Method) bool {
		return slices.Contains(o.Outages, route.ID) || !o.suits(route)
	})
	slices.SortStableFunc(routes, func(a, b *config.Method) int { return o.rank(a) - o.rank(b) })
	return routes
}

// suits checks what depends on the request. The configuration has checked the rest of what a fallback must meet.
func (o Order) suits(route *config.Method) bool {
	if route == o.Chosen {
		return true
	}
	if sign := o.Request.Sign; sign != nil {
		if route.Signer == nil || route.Signer.CanSign(*sign, o.Request.Lock) != nil {
			return false
		}
	}
	return route.Poller != nil || o.LoginReference != ""
}

// rank keeps a renewed order at its route, and puts last a route that is meant for another device than the person's.
func (o Order) rank(route *config.Method) int {
	wanted := o.Chosen.Variant
	if wanted != upstream.ThisDevice && wanted != upstream.OtherDevice {
		wanted = upstream.OtherDevice
		if o.Request.SameDevice {
			wanted = upstream.ThisDevice
		}
	}
	forOneDevice := route.Variant == upstream.ThisDevice || route.Variant == upstream.OtherDevice
	switch {
	case route == o.Current:
		return 0
	case forOneDevice && route.Variant != wanted:
		return 2
	}
	return 1
}

// Place asks each route in turn for the order, until it finds one that is not down.
func (r *Router) Place(ctx context.Context, order Order, log *slog.Logger) Placement {
	if len(order.Chosen.Fallbacks) == 0 {
		return r.start(ctx, order, order.Chosen, false)
	}
	placement := Placement{Route: order.Current, Refusal: upstream.Fail(upstream.Unavailable, "no fallback is left")}
	pushed := order.Request.Identifier.Kind != ""
	queue := order.Routes()
	firstRound := len(queue)
	var outages []string
	for i := 0; i < len(queue); i++ {
		route := queue[i]
		if i < firstRound && !r.shouldTry(ctx, route) {
			// A route that is down is tried last, since a slim chance is better than none.
			queue = append(queue, route)
			continue
		}
		// A push is never cut short, since it may have reached the phone and could then not be sent again.
		hasAlternative := i+1 < firstRound && !pushed
		placement = r.start(ctx, order, route, hasAlternative)
		placement.Outages = outages
		if ctx.Err() != nil {
			break
		}
		if reason, _ := upstream.ReasonOf(placement.Refusal); reason != upstream.Unavailable {
			r.markUp(route)
			break
		}
		r.MarkDown(route)
		if pushed && !errors.Is(placement.Refusal, upstream.ErrNoOrder) {
			break
		}
		log.WarnContext(ctx, "a service cannot start an order", "route", route.ID, "error", placement.Refusal)
		outages = append(outages, route.ID)
	}
	return placement
}

// start asks one route for the order. If there is an alternative, it does not wait long for a service that may be down.
func (r *Router) start(ctx context.Context, order Order, route *config.Method, hasAlternative bool) Placement {
	if err := route.Files.Err(); err != nil {
		return Placement{Route: route, Refusal: upstream.Fail(upstream.Unavailable, "%w: %w", upstream.ErrNoOrder, err)}
	}
	if hasAlternative {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, startTimeout)
		defer cancel()
	}
	req := order.Request
	req.MinLevel = levelToAsk(route, req.MinLevel)

	placement := Placement{Route: route}
	switch {
	case route.Poller != nil:
		placement.Progress, placement.State, placement.Refusal = route.Poller.Start(ctx, req)
	case hasAlternative && route.BeginsUnasked && !r.passesCheck(ctx, route):
		placement.Refusal = upstream.Fail(upstream.Unavailable, "the service fails its check")
	default:
		req.ReturnURL, req.StatePrefix = r.returnAddress(route, order.LoginReference)
		var redirect upstream.Redirect
		redirect, placement.State, placement.Refusal = route.Redirector.Begin(ctx, req)
		if placement.Refusal == nil {
			placement.Redirect = &redirect
		}
	}
	return placement
}

// levelToAsk returns the route's lowest level that is at least wanted. A fallback may lack that very level, but then has a higher.
func levelToAsk(route *config.Method, wanted upstream.Level) upstream.Level {
	if wanted <= upstream.NoLevel {
		return wanted
	}
	for _, level := range route.Levels {
		if level >= wanted {
			return level
		}
	}
	return wanted
}
