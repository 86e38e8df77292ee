// Package request turns what a client sends into one checked Request.
//
// Query parameters, request objects, pushed requests and backchannel requests
// all become a set of parameters first, and then pass the same checks.
package request

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/oauth"
	"portvakt/storage"
	"portvakt/upstream/nin"
)

// ErrAlreadyUsed is wrapped by the error for a pushed request or a request object that has been used.
var ErrAlreadyUsed = errors.New("the request works only once")

// A RedirectError says that a request's redirect_uri is missing or not registered.
type RedirectError struct {
	uri string
}

func (e *RedirectError) Error() string { return e.Unwrap().Error() }

// Unwrap returns the OAuth error. Its text leaves out the URI, because it may be logged.
func (e *RedirectError) Unwrap() error {
	return oauth.Errorf(oauth.InvalidRequest, "redirect_uri must be given, and be exactly one that the client has registered").
		WithSettingHint("redirect_uris")
}

// Advice returns the error's text together with the refused URI, for an error page. The caller must escape it.
func (e *RedirectError) Advice() string {
	if e.uri == "" {
		return e.Error()
	}
	const longest = 300
	shown := []rune(stripUnsafeControls(e.uri))
	if len(shown) > longest {
		shown = append(shown[:longest], '…')
	}
	return e.Error() + ". If this address is the application's own, add it to the client's redirect_uris: " + string(shown)
}

// A Reply says where and how a client wants its answer.
type Reply struct {
	RedirectURI string `json:"redirect_uri,omitempty"`
	State       string `json:"state,omitempty"`
	FormPost    bool   `json:"form_post,omitempty"`
}

// A Request is a checked authorization request, narrowed to what the client may have.
// It is stored as encrypted JSON, so the JSON names must not change.
type Request struct {
	Reply
	Nonce string `json:"nonce,omitempty"`
	// CodeChallenge is the PKCE code_challenge. Its method is always S256.
	CodeChallenge string `json:"challenge,omitempty"`
	// DPoPThumbprint, if set, is the thumbprint of the only DPoP key that the code works with.
	DPoPThumbprint string `json:"dpop_jkt,omitempty"`
	// Requested holds the requested scopes and claims.
	Requested claims.RequestedClaims `json:"ask"`
	// ScopeNames holds the names that the client used for each scope. It is nil unless one of them was an alias.
	ScopeNames map[string][]string `json:"scope_names,omitempty"`
	// APIs holds the ids of the APIs that the request names, by resource or by a scope.
	APIs []string `json:"apis,omitempty"`

	// Methods are the ids of the login methods that can meet the request, in the client's order.
	Methods []string `json:"methods,omitempty"`
	// StepUp says which sessions will do, if the client has hidden methods.
	StepUp StepUp `json:"step_up,omitzero"`
	// RequiredACR, if set, holds the only values of acr that will do.
	RequiredACR []string `json:"required_acr,omitempty"`
	// claimsACR holds the values of acr in the claims parameter, until Methods is settled.
	claimsACR []string
	// Lock and Subject, if set, are the identity number and the sub of the only person who may log in.
	Lock    nin.Number `json:"lock,omitzero"`
	Subject string     `json:"subject,omitempty"`

	// LoginHint is the login_hint.
	LoginHint string `json:"hint,omitempty"`
	UILocales string `json:"ui_locales,omitempty"`
	// Messages is the userMessage, or CIBA's binding_message.
	Messages Messages `json:"messages,omitzero"`
	// Connect holds attributes that EAPI's Connect feature writes to the person's eID.
	Connect map[string]string `json:"connect,omitempty"`
	// Sign, if set, is what the person is asked to sign.
	Sign *Signing `json:"sign,omitempty"`

	// PromptNone is prompt=none.
	PromptNone bool `json:"silent,omitempty"`
	// MaxAge, if set, is how many seconds old an earlier login may be and still count.
	MaxAge *int `json:"max_age,omitempty"`
}

// A Store keeps pushed requests, and remembers used JWTs.
type Store interface {
	PutTicket(ctx context.Context, t storage.Ticket) error
	Ticket(ctx context.Context, id, clientID string, now storage.Millis) (storage.Ticket, error)
	TakeTicket(ctx context.Context, id, clientID string, now storage.Millis) (storage.Ticket, error)
	Count(ctx context.Context, id []byte, now, expires storage.Millis) (int64, error)
}

// A Reader reads the requests of one client.
// An error that the client caused wraps an *oauth.Error. Any other error is the provider's own.
type Reader struct {
	Config  *config.Config
	Store   Store
	Keyring *clients.Keyring
	View    *cluster.View
	Client  *clients.Client

	// peeking says not to use up a pushed request, a request object or a signRequest. Peek sets it.
	peeking bool
}

// A source is a request's parameters, and how they were authenticated.
type source struct {
	oauth.Params
	// signed says that all the parameters came in a signed request object.
	signed bool
	// signRequestSigned says that signRequest came in a request object that was signed with one of the client's keys.
	signRequestSigned bool
	// direct says that an authenticated client sent the parameters itself, and not through the browser.
	direct bool
	// backchannel says that this is a CIBA request.
	backchannel bool
}

// ForErrorResponse returns the part of a request that is needed to send an error response, without checking the rest.
// Its Reply is zero if redirect_uri is not registered for the client.
func ForErrorResponse(client *clients.Client, params oauth.Params) *Request {
	req := &Request{PromptNone: slices.Contains(strings.Fields(params["prompt"]), "none")}
	if client.AllowsRedirect(params["redirect_uri"]) {
		req.Reply = Reply{
			RedirectURI: params["redirect_uri"],
			State:       params["state"],
			FormPost:    params["response_mode"] == "form_post",
		}
	}
	return req
}

// FromBrowser reads a request to the authorization endpoint.
// With an error it still returns a Request, whose Reply is where to send the error, if anywhere.
func (r Reader) FromBrowser(ctx context.Context, params oauth.Params) (*Request, error) {
	req := ForErrorResponse(r.Client, params)
	if params["request_uri"] != "" {
		err := r.takePushed(ctx, params, req)
		return req, err
	}
	if r.Client.RequiresPAR() {
		return req, oauth.Errorf(oauth.InvalidRequest, "this client must push its requests to %s/par first", r.Config.URL).
			WithSettingHint(r.Client.SettingThatRequires("require_pushed_authorization_requests"))
	}
	src, err := r.resolveParams(ctx, source{Params: params}, "/authorize")
	if err != nil {
		return req, err
	}
	err = r.readAuthorization(ctx, src, req)
	return req, err
}

// Peek reads a request to the authorization endpoint only to learn where an error response should go.
// Unlike FromBrowser it does not use up a pushed request or a request object, so the same request can be tried again.
func (r Reader) Peek(ctx context.Context, params oauth.Params) *Request {
	r.peeking = true
	req, _ := r.FromBrowser(ctx, params)
	return req
}

// readAuthorization checks a request that will be answered through a browser.
func (r Reader) readAuthorization(ctx context.Context, src source, req *Request) error {
	*req = *ForErrorResponse(r.Client, src.Params)
	if req.RedirectURI == "" {
		return &RedirectError{src.Params["redirect_uri"]}
	}
	return runSteps(src, req,
		r.checkResponseParams, r.readPKCE, readDPoPThumbprint, readPrompt, r.readMessages, r.readSigning(ctx), r.readCommon)
}

// readCommon reads the parameters that browser and backchannel requests share:
// the scopes and claims, who may log in, and by which methods.
func (r Reader) readCommon(src source, req *Request) error {
	req.Nonce = src.Params["nonce"]
	req.LoginHint = src.Params["login_hint"]
	req.UILocales = src.Params["ui_locales"]
	return runSteps(src, req,
		r.readScopes, r.readAPIs, r.readClaims, r.readIDTokenHint, checkSignerRequirements, r.readConnect, r.readMethods)
}

// runSteps runs the steps in order, and stops at the first error. A step may rely on what earlier ones set in req.
func runSteps(src source, req *Request, steps ...func(source, *Request) error) error {
	for _, step := range steps {
		if err := step(src, req); err != nil {
			return err
		}
	}
	return nil
}

// FirstUse records that the client has used the JWT that id identifies, and reports whether this was the first time.
// The record is kept until rememberUntil.
func (r Reader) FirstUse(ctx context.Context, id string, rememberUntil time.Time) (bool, error) {
	counterID := r.View.Vault.CounterID("jwt", r.Client.ID, id)
	hits, err := r.Store.Count(ctx, counterID, storage.At(time.Now()), storage.At(rememberUntil))
	return hits == 1, err
}
