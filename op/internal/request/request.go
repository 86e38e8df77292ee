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

// ErrSpent is wrapped by the error for a pushed request or a request object that has been used.
var ErrSpent = errors.New("the request works only once")

// A RedirectError is a redirect URI that is missing or not registered.
type RedirectError struct {
	uri string
}

func (e *RedirectError) Error() string { return e.Unwrap().Error() }

// Unwrap leaves the URI out, since it may go to the log.
func (e *RedirectError) Unwrap() error {
	return oauth.Errorf(oauth.InvalidRequest, "redirect_uri must be given, and be exactly one that the client has registered").Mend("redirect_uris")
}

// Advice is for a page, which shows it as text.
func (e *RedirectError) Advice() string {
	if e.uri == "" {
		return e.Error()
	}
	const longest = 300
	shown := []rune(strings.Map(visible, e.uri))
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

// A Request is what a client asked for and may have. It is stored, sealed, under these JSON names.
type Request struct {
	Reply
	Nonce string `json:"nonce,omitempty"`
	// Challenge is PKCE's, for S256.
	Challenge string `json:"challenge,omitempty"`
	// Key, if set, is the thumbprint of the only DPoP key that the code works with.
	Key string     `json:"dpop_jkt,omitempty"`
	Ask claims.Ask `json:"ask"`

	// Methods are those that can meet the request, in the client's order.
	Methods []string `json:"methods,omitempty"`
	// RequiredACR, if set, holds the only values of acr that will do.
	RequiredACR []string `json:"required_acr,omitempty"`
	// wishedACR holds the values of acr in the claims parameter, until Methods is settled.
	wishedACR []string
	// Lock and Subject, if set, name the only person who may log in.
	Lock    nin.Number `json:"lock,omitzero"`
	Subject string     `json:"subject,omitempty"`

	Hint      string            `json:"hint,omitempty"`
	UILocales string            `json:"ui_locales,omitempty"`
	Messages  Messages          `json:"messages,omitzero"`
	Connect   map[string]string `json:"connect,omitempty"`
	// Sign, if set, makes the login a signature.
	Sign *Signing `json:"sign,omitempty"`

	// Silent is prompt=none.
	Silent bool `json:"silent,omitempty"`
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
// Each of its errors holds an *oauth.Error, unless the fault is ours.
type Reader struct {
	Config  *config.Config
	Store   Store
	Keyring *clients.Keyring
	View    *cluster.View
	Client  *clients.Client

	// peeking leaves a request that works only once unspent.
	peeking bool
}

// source is a request's parameters, and what vouches for them.
type source struct {
	oauth.Params
	signed bool
	// signRequestSigned says that signRequest stood in an object that one of the client's keys signed.
	signRequestSigned bool
	// direct says that the client sent them itself, and authenticated.
	direct bool
	// backchannel says that there is no browser.
	backchannel bool
}

// Outline returns just enough of a request to refuse it. Its Reply is zero if the client may not be answered there.
func Outline(client *clients.Client, params oauth.Params) *Request {
	req := &Request{Silent: slices.Contains(strings.Fields(params["prompt"]), "none")}
	if client.AllowsRedirect(params["redirect_uri"]) {
		req.Reply = Reply{RedirectURI: params["redirect_uri"], State: params["state"], FormPost: params["response_mode"] == "form_post"}
	}
	return req
}

// FromBrowser reads a request to the authorization endpoint.
// With an error it still returns a Request, whose Reply is where to send the error, if anywhere.
func (r Reader) FromBrowser(ctx context.Context, params oauth.Params) (*Request, error) {
	req := Outline(r.Client, params)
	if params["request_uri"] != "" {
		return req, r.takePushed(ctx, params, req)
	}
	if r.Client.MustPush() {
		return req, oauth.Errorf(oauth.InvalidRequest, "this client must push its requests to %s/par first", r.Config.URL).
			Mend(r.Client.Demanding("require_pushed_authorization_requests"))
	}
	src, err := r.unpack(ctx, source{Params: params}, "/authorize")
	if err != nil {
		return req, err
	}
	return req, r.readAuthorization(ctx, src, req)
}

// Peek returns where and how a request to the authorization endpoint wants to be refused, and spends nothing.
func (r Reader) Peek(ctx context.Context, params oauth.Params) *Request {
	r.peeking = true
	req, _ := r.FromBrowser(ctx, params)
	return req
}

// readAuthorization checks a request that will be answered through a browser.
func (r Reader) readAuthorization(ctx context.Context, src source, req *Request) error {
	if *req = *Outline(r.Client, src.Params); req.RedirectURI == "" {
		return &RedirectError{src.Params["redirect_uri"]}
	}
	return r.run(src, req, r.readResponse, r.readPKCE, readBinding, readPrompt, r.readMessages, r.readSigning(ctx), r.readPerson)
}

// readPerson checks what is asked about whom, and how they may prove it.
func (r Reader) readPerson(src source, req *Request) error {
	req.Nonce, req.Hint, req.UILocales = src.Params["nonce"], src.Params["login_hint"], src.Params["ui_locales"]
	return r.run(src, req, r.readScopes, r.readClaims, r.readIDTokenHint, readSigner, r.readConnect, r.readMethods)
}

func (Reader) run(src source, req *Request, steps ...func(source, *Request) error) error {
	for _, step := range steps {
		if err := step(src, req); err != nil {
			return err
		}
	}
	return nil
}

// FirstUse reports whether nobody has presented this JWT of the client before, and remembers it.
func (r Reader) FirstUse(ctx context.Context, id string, remember time.Time) (bool, error) {
	hits, err := r.Store.Count(ctx, r.View.Vault.CounterID("jwt", r.Client.ID, id), storage.At(time.Now()), storage.At(remember))
	return hits == 1, err
}
