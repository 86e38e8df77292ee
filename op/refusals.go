package op

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
)

// refusalsPerMinute bounds the log lines about one kind of refusal to one client.
const refusalsPerMinute = 30

// An exchange is what is known of the request being served, for the log.
type exchange struct {
	route, client string
	logged        bool
}

type exchangeKey struct{}

func exchangeIn(ctx context.Context) *exchange { return ctx.Value(exchangeKey{}).(*exchange) }

// noteClient takes a registered client or nil, so that nothing that a stranger writes reaches the log.
func noteClient(ctx context.Context, client *clients.Client) {
	if client != nil {
		exchangeIn(ctx).client = client.ID
	}
}

// onWire returns what may be said of err, and logs it. A fault of ours is nearly always the database being away.
func (p *Provider) onWire(ctx context.Context, err error, about ...slog.Attr) *oauth.Error {
	fault, refused := oauth.ErrorIn(err)
	e := exchangeIn(ctx)
	switch {
	case e.logged:
	case refused:
		p.logRefusal(ctx, e, fault, about)
	case !errors.Is(ctx.Err(), context.Canceled):
		p.config.Log.LogAttrs(ctx, slog.LevelError, "a request failed", append(about, slog.Any("error", err))...)
	}
	if e.logged = true; refused {
		return fault
	}
	return oauth.Errorf(oauth.TemporarilyUnavailable, "the provider cannot answer just now; try again shortly")
}

// noteRefusal logs a request that gets a page of its own, and of which the application hears nothing.
func (p *Provider) noteRefusal(ctx context.Context, status int, why string, about ...slog.Attr) {
	p.logRefusal(ctx, exchangeIn(ctx), oauth.Errorf(oauth.InvalidRequest, "%s", why).WithStatus(status), about)
}

// logRefusal can log a description, since none repeats a value from the request.
func (p *Provider) logRefusal(ctx context.Context, e *exchange, fault *oauth.Error, about []slog.Attr) {
	level := slog.LevelInfo
	if fault.Code == oauth.AuthorizationPending || fault.Code == oauth.LoginRequired {
		// These are the everyday answers to polls and to prompt=none.
		level = slog.LevelDebug
	}
	if !p.config.Log.Enabled(ctx, level) || !p.refusals.Allow(netip.Addr{}, fmt.Sprintln(e.client, fault.Code, fault.Status, fault.Setting)) {
		return
	}
	about = append(about, slog.String("route", e.route), slog.String("client", e.client),
		slog.String("error", string(fault.Code)), slog.String("reason", fault.Description))
	if fault.Setting != "" {
		about = append(about, slog.String("setting", fault.Setting))
	}
	p.config.Log.LogAttrs(ctx, level, "a request is refused", about...)
}
