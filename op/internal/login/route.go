package login

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"portvakt/internal/config"
	"portvakt/upstream"
)

// startLimit is how long a service has to start an order while another could.
const startLimit = 5 * time.Second

// routeID names the method that carries the attempt: the one that was chosen, or a fallback of it.
func (a *Attempt) routeID() string { return cmp.Or(a.Route, a.Method) }

// route returns the method whose service has the attempt's order, or nil. The person only ever sees Method.
func (l *Login) route() *config.Method {
	if l.Attempt == nil {
		return nil
	}
	return l.service.Config.Methods[l.Attempt.routeID()]
}

// allowsRoute reports whether the request may use a method now, and have it carried by fallback if that is set.
func (l *Login) allowsRoute(method, fallback string) bool {
	return slices.Contains(l.Request.Methods, method) && (fallback == "" || l.service.Config.Carries(l.Client, method, fallback)) &&
		l.canGoOnWith(l.service.Config.Methods[cmp.Or(fallback, method)])
}

// canGoOnWith is false if the operator has given the route's id to a method that cannot take the login's next step.
func (l *Login) canGoOnWith(route *config.Method) bool {
	switch l.Phase {
	case Identifying:
		return route.IdentifyBy != ""
	case Away:
		return route.Redirector != nil
	case Waiting:
		return route.Poller != nil
	default:
		return true
	}
}

func (l *Login) hasFallback() bool { return len(l.Method().Fallbacks) > 0 }

// routes lists the methods that could take the attempt's next order, the best first.
func (l *Login) routes(req upstream.Request) []*config.Method {
	chosen, a := l.Method(), l.Attempt
	routes := slices.DeleteFunc(chosen.Routes(l.Client), func(m *config.Method) bool {
		return slices.Contains(a.Outages, m.ID) || m != chosen && !l.canStandIn(m, req)
	})
	sameDevice := chosen.Variant == upstream.ThisDevice || a.SameDevice && chosen.Variant != upstream.OtherDevice
	rank := func(m *config.Method) int {
		switch {
		// A renewed order stays where it is.
		case m == l.route():
			return 0
		case m.Variant == upstream.ThisDevice && !sameDevice, m.Variant == upstream.OtherDevice && sameDevice:
			return 2
		}
		return 1
	}
	slices.SortStableFunc(routes, func(a, b *config.Method) int { return rank(a) - rank(b) })
	return routes
}

// canStandIn checks what depends on the request. The configuration has checked the rest.
func (l *Login) canStandIn(m *config.Method, req upstream.Request) bool {
	if req.Sign != nil && (m.Signer == nil || m.Signer.CanSign(*req.Sign, req.Lock) != nil) {
		return false
	}
	return m.Poller != nil || l.hasBrowser()
}

// A placement is how the search for a service to take an order ended.
type placement struct {
	route *config.Method
	// outages names the routes that were tried before it.
	outages []string

	state    upstream.State
	progress upstream.Progress
	redirect *upstream.Redirect
	refusal  error
}

// place asks each route for an order until one is not down. It changes nothing in the login.
func (l *Login) place(ctx context.Context) (p placement) {
	req := l.upstreamRequest()
	if !l.hasFallback() {
		return l.ask(ctx, l.Method(), req, false)
	}
	p = placement{route: l.route(), refusal: upstream.Fail(upstream.Unavailable, "no fallback is left")}
	queue, pushed := l.routes(req), req.Identifier.Kind != ""
	var outages []string
	for i, first := 0, len(queue); i < len(queue); i++ {
		route := queue[i]
		if i < first && !l.service.admits(ctx, route) {
			// It is tried last, since a slim chance is better than none.
			queue = append(queue, route)
			continue
		}
		// A push that is cut short could not be sent again.
		p = l.ask(ctx, route, req, i+1 < first && !pushed)
		if p.outages = outages; ctx.Err() != nil {
			break
		}
		reason, _ := upstream.ReasonOf(p.refusal)
		l.service.note(route, reason == upstream.Unavailable)
		if reason != upstream.Unavailable || pushed && !errors.Is(p.refusal, upstream.ErrNoOrder) {
			break
		}
		l.warn(ctx, "a service cannot start an order", slog.String("route", route.ID), slog.Any("error", p.refusal))
		outages = append(outages, route.ID)
	}
	return p
}

func (l *Login) ask(ctx context.Context, route *config.Method, req upstream.Request, othersWait bool) placement {
	if othersWait {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, startLimit)
		defer cancel()
	}
	// A fallback may lack the level that is asked for, but then has a higher.
	if at := slices.IndexFunc(route.Levels, func(level upstream.Level) bool { return level >= req.MinLevel }); req.MinLevel > upstream.NoLevel && at >= 0 {
		req.MinLevel = route.Levels[at]
	}
	p := placement{route: route}
	switch {
	case route.Poller != nil:
		p.progress, p.state, p.refusal = route.Poller.Start(ctx, req)
	case othersWait && route.BeginsUnasked && !l.service.answers(ctx, route):
		p.refusal = upstream.Fail(upstream.Unavailable, "the service fails its check")
	default:
		req.ReturnURL, p.redirect = l.service.Config.URL+"/callback/"+l.Reference(), new(upstream.Redirect)
		*p.redirect, p.state, p.refusal = route.Redirector.Begin(ctx, req)
	}
	return p
}

// take makes a placement the attempt's order, or its failure.
func (l *Login) take(p placement) error {
	a, moved := l.Attempt, p.route != l.route()
	if a.Route, a.Outages = "", append(a.Outages, p.outages...); p.route.ID != a.Method {
		a.Route = p.route.ID
	}
	if p.refusal != nil {
		return l.fail(p.refusal)
	}
	if method, route := a.Method, a.Route; moved && route != "" {
		l.afterCommit(func(context.Context) { l.service.Observer.Fallback(method, route) })
	}
	a.State, a.Renewing = p.state, 0
	switch {
	case p.redirect == nil && l.Phase == Waiting:
		return nil
	case p.redirect == nil:
		return l.move(Waiting)
	}
	if a.Unsent = l.Phase == Waiting; a.Unsent || l.due.keepRedirect {
		a.Redirect = p.redirect
	}
	return l.move(Away)
}

// withdraw cancels an order that could not be stored.
func (l *Login) withdraw(ctx context.Context, p placement) {
	if p.refusal == nil && p.route.Poller != nil {
		l.cancelOrder(ctx, p.route.Poller, p.state)
	}
}

// Onward returns where to send a browser whose waiting page has fallen back on a redirect, or else nil.
// It does so once, so that Back leads to a page.
func (l *Login) Onward(ctx context.Context) (*upstream.Redirect, error) {
	if l.Phase != Away || !l.Attempt.Unsent {
		return nil, nil
	}
	l.Attempt.Unsent = false
	return l.Attempt.Redirect, l.commit(ctx)
}
