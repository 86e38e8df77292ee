package request

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

const (
	// PushedLifetime is how long a pushed request waits for the browser.
	PushedLifetime = 90 * time.Second
	// PushedRetryLifetime is how long it lasts for a browser that came within PushedLifetime, and was told to try
	// again. FAPI 2.0 requires less than ten minutes.
	PushedRetryLifetime = 9 * time.Minute
	pushedPrefix        = "urn:ietf:params:oauth:request_uri:"
)

// A pushedRequest is a Request that waits for the browser. It is stored as encrypted JSON, so the JSON names must not change.
type pushedRequest struct {
	Request
	// Expires is when the browser must have come. The ticket itself lasts longer.
	Expires storage.Millis `json:"expires"`
}

// pushedID returns the id under which a pushed request is stored, which is a hash of its request_uri.
func pushedID(uri string) string { return seal.Text(seal.Hash("pushed", uri)) }

// Push checks and stores a pushed authorization request (RFC 9126), and returns its request_uri.
// thumbprint is that of the DPoP key that came with it, or "".
func (r Reader) Push(ctx context.Context, params oauth.Params, thumbprint string) (string, error) {
	if params["request_uri"] != "" {
		return "", oauth.Errorf(oauth.InvalidRequest, "request_uri cannot be pushed")
	}
	src, err := r.resolveParams(ctx, source{Params: params, direct: !r.Client.IsPublic()}, "/par")
	if err != nil {
		return "", err
	}
	var req Request
	if err := r.readAuthorization(ctx, src, &req); err != nil {
		return "", err
	}
	if err := req.bindToDPoPKey(thumbprint); err != nil {
		return "", err
	}
	uri := pushedPrefix + seal.NewSecret()
	now := time.Now()
	ticket := storage.Ticket{ID: pushedID(uri), ClientID: r.Client.ID, ExpiresAt: storage.At(now.Add(PushedRetryLifetime))}
	ticket.Sealed, err = r.View.Vault.SealRow(vault.TicketRow(ticket), pushedRequest{req, storage.At(now.Add(PushedLifetime))})
	if err != nil {
		return "", err
	}
	err = r.Store.PutTicket(ctx, ticket)
	return uri, err
}

func errPushedRequestGone() error {
	return fmt.Errorf("%w: %w", ErrAlreadyUsed, oauth.Errorf(oauth.InvalidRequestURI,
		"request_uri has expired, has been used, or is another client's; push the request again"))
}

// FromBrowserSince is like FromBrowser, for a request that the browser first brought at firstTry. A pushed request
// is accepted if it had not expired by then.
func (r Reader) FromBrowserSince(ctx context.Context, params oauth.Params, firstTry time.Time) (*Request, error) {
	if params["request_uri"] == "" {
		return r.FromBrowser(ctx, params)
	}
	req := ForErrorResponse(r.Client, params)
	err := r.takePushedSince(ctx, params, firstTry, req)
	return req, err
}

// takePushed loads the pushed request that request_uri names into req, and uses it up unless r.peeking is set.
func (r Reader) takePushed(ctx context.Context, params oauth.Params, req *Request) error {
	return r.takePushedSince(ctx, params, time.Now(), req)
}

func (r Reader) takePushedSince(ctx context.Context, params oauth.Params, firstTry time.Time, req *Request) error {
	uri := params["request_uri"]
	if !strings.HasPrefix(uri, pushedPrefix) {
		return oauth.Errorf(oauth.RequestURIUnsupported,
			"request_uri must come from %s/par; or send the object itself as request", r.Config.URL)
	}
	if params["request"] != "" {
		return oauth.Errorf(oauth.InvalidRequest, "request and request_uri cannot both be given")
	}
	now := storage.At(time.Now())
	read := r.Store.TakeTicket
	if r.peeking {
		read = r.Store.Ticket
	}
	ticket, err := read(ctx, pushedID(uri), r.Client.ID, now)
	if errors.Is(err, storage.ErrNotFound) {
		return errPushedRequestGone()
	}
	if err != nil {
		return err
	}
	var pushed pushedRequest
	err = r.View.Vault.OpenRow(vault.TicketRow(ticket), ticket.Sealed, &pushed)
	// Peeking only finds where to send an error, which a browser that is trying again needs too.
	cameLate := storage.At(firstTry) >= pushed.Expires && !r.peeking
	if err != nil || cameLate {
		return errPushedRequestGone()
	}
	// The client's settings may have changed since it pushed the request.
	pushed.Methods = r.Config.UsableMethods(r.Client, pushed.Methods)
	if !r.Client.AllowsRedirect(pushed.RedirectURI) || len(pushed.Methods) == 0 {
		return oauth.Errorf(oauth.InvalidRequestURI, "the pushed request's redirect_uri or method is no longer registered")
	}
	*req = pushed.Request
	if req.Requested.HasForbiddenSigningScope(r.Client.Scopes) {
		return errMayNotSign()
	}
	req.Requested = req.Requested.Within(r.Client.Scopes)
	return nil
}
