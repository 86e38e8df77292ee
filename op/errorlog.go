package op

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
)

// refusalsPerMinute bounds the log lines about one kind of refusal to one client.
const refusalsPerMinute = 30

// A requestInfo holds what the log needs to know about the request being served. It travels in the request's context.
type requestInfo struct {
	route, client string
	// loginID names the login that a token request's code or token claims to be from.
	loginID string
	// logged says that the request's error is already in the log.
	logged bool
}

type requestInfoKey struct{}

func requestInfoIn(ctx context.Context) *requestInfo {
	return ctx.Value(requestInfoKey{}).(*requestInfo)
}

// noteClient names the client in the request's log lines. It takes a registered client or nil, and not an id from the
// request, so that no text from a stranger reaches the log.
func noteClient(ctx context.Context, client *clients.Client) {
	if client != nil {
		requestInfoIn(ctx).client = client.ID
	}
}

// noteLogin lets the refusal of a token request be logged with its login's txn, whatever the request is refused for.
func noteLogin(ctx context.Context, params oauth.Params) {
	requestInfoIn(ctx).loginID = login.IDIn(cmp.Or(params["code"], params["refresh_token"], params["auth_req_id"]))
}

// reportError logs err, once for each request, and returns the error that the sender may see. An *oauth.Error is returned
// as it is. Any other error becomes temporarily_unavailable, because it nearly always means that the database is
// unreachable.
func (p *Provider) reportError(ctx context.Context, err error, about ...slog.Attr) *oauth.Error {
	oauthErr, refused := oauth.ErrorIn(err)
	info := requestInfoIn(ctx)
	if !info.logged {
		info.logged = true
		if refused {
			p.logRefusal(ctx, info, withTrueCause(oauthErr, err), about)
		} else if !errors.Is(ctx.Err(), context.Canceled) {
			p.config.Log.LogAttrs(ctx, slog.LevelError, "a request failed", append(about, slog.Any("error", err))...)
		}
	}
	if refused {
		return oauthErr
	}
	return oauth.Errorf(oauth.TemporarilyUnavailable, "the provider cannot answer just now; try again shortly")
}

// withTrueCause returns the answer as the log should have it: with the cause, if err has one that the sender is not told.
func withTrueCause(answer *oauth.Error, err error) *oauth.Error {
	logged := *answer
	if refused, ok := errors.AsType[*grant.CodeError](err); ok {
		logged.Description = refused.Cause
	}
	return &logged
}

// noteRefusal logs a refusal that is shown to the person as a page, and that is never sent to the client.
func (p *Provider) noteRefusal(ctx context.Context, status int, why string, about ...slog.Attr) {
	p.logRefusal(ctx, requestInfoIn(ctx), oauth.Errorf(oauth.InvalidRequest, "%s", why).WithStatus(status), about)
}

// logRefusal logs a refused request, at a limited rate. The error's description is safe to log, because descriptions
// never repeat a value from the request.
func (p *Provider) logRefusal(ctx context.Context, e *requestInfo, oauthErr *oauth.Error, about []slog.Attr) {
	level := slog.LevelInfo
	if oauthErr.Code == oauth.AuthorizationPending || oauthErr.Code == oauth.LoginRequired {
		// These are the everyday answers to polls and to prompt=none.
		level = slog.LevelDebug
	}
	if !p.config.Log.Enabled(ctx, level) {
		return
	}
	kind := fmt.Sprintln(e.client, oauthErr.Code, oauthErr.Status, oauthErr.Setting)
	if !p.refusals.Allow(netip.Addr{}, kind) {
		return
	}
	// The login is read only here, so that refusals cause no more reads than log lines.
	if l, err := p.logins.Read(ctx, p.replica.View(), e.loginID); err == nil {
		about = append(about, slog.String("txn", l.Txn))
	}
	about = append(about, slog.String("route", e.route), slog.String("client", e.client),
		slog.String("error", string(oauthErr.Code)), slog.String("reason", oauthErr.Description))
	if oauthErr.Setting != "" {
		about = append(about, slog.String("setting", oauthErr.Setting))
	}
	p.config.Log.LogAttrs(ctx, level, "a request is refused", about...)
}
