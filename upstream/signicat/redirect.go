package signicat

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"net/url"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// A redirector is a method that sends the browser to Signicat's own page. It is an upstream.Redirector and an
// upstream.Canceller.
//
// The redirect back from Signicat is not signed, and whoever began a login could send its link to a victim and
// then fetch the victim's result. So a success counts only if the browser returns to a callback URL with a secret
// in it, which Signicat reveals only to the browser that completed the login. Anyone who has the link can abort
// the session, so the callback URL for aborts and errors has a different secret.
type redirector struct{ *method }

// Begin implements upstream.Redirector.
func (r redirector) Begin(ctx context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	login, request, err := r.prepare(req, flowRedirect)
	if err != nil {
		return upstream.Redirect{}, nil, err
	}
	login.SuccessSecret = rand.Text()
	login.FailureSecret = rand.Text()
	failureURL := req.ReturnURL + "/" + login.FailureSecret
	request.CallbackURLs = callbackURLs{Success: req.ReturnURL + "/" + login.SuccessSecret, Abort: failureURL, Error: failureURL}
	request.Language = languageCode(req.Language)
	request.RequestedAttributes = r.attributesFor(login)
	s, err := r.create(ctx, request, login.ReplyKey)
	if err != nil {
		return upstream.Redirect{}, nil, createFailure(err)
	}
	login.Session = s.ID
	if err := login.failure(s); err != nil {
		return upstream.Redirect{}, nil, err
	}
	if !isWebPage(s.AuthenticationURL) {
		return upstream.Redirect{}, nil, upstream.Fail(upstream.Unavailable, "create: the reply has no usable authenticationUrl")
	}
	state, err := login.save()
	return upstream.Redirect{URL: s.AuthenticationURL}, state, err
}

// languageCode returns Signicat's code for a language. It uses "no" for both Bokmål and Nynorsk.
func languageCode(language string) string {
	if language == "nb" || language == "nn" {
		return "no"
	}
	return language
}

// isWebPage reports whether a browser can safely be sent to address: it is https, or http on loopback.
func isWebPage(address string) bool {
	const maxURLBytes = 8 << 10
	u, err := url.Parse(address)
	if err != nil || len(address) > maxURLBytes || u.Host == "" {
		return false
	}
	return u.Scheme == "https" || u.Scheme == "http" && settings.IsLoopback(u.Hostname())
}

// Finish implements upstream.Redirector.
func (r redirector) Finish(ctx context.Context, state upstream.State, ret upstream.Return) (*upstream.Identity, error) {
	login, err := readState(state, flowRedirect)
	if err != nil {
		return nil, err
	}
	bySuccess := equalsSecret(ret.Segment, login.SuccessSecret)
	if !bySuccess && !equalsSecret(ret.Segment, login.FailureSecret) {
		return nil, upstream.Fail(upstream.Unverified, "the return is not to an address of this login")
	}
	if ids := ret.Params["sessionId"]; len(ids) != 1 || ids[0] != login.Session {
		return nil, upstream.Fail(upstream.Unverified, "the return does not name this login's session")
	}
	s, err := r.api.get(ctx, login.Session, login.ReplyKey)
	if err != nil {
		return nil, failureIfPermanent(err)
	}
	if err := login.failure(s); err != nil {
		return nil, err
	}
	switch {
	case s.Status != statusSuccess:
		return nil, upstream.Fail(upstream.Unverified, "the browser came back before the session had ended")
	case !bySuccess:
		return nil, upstream.AfterCompletion(upstream.Fail(upstream.Unverified, "the session succeeded, but not in this browser"))
	}
	identity, err := r.identity(login, s)
	return identity, upstream.AfterCompletion(err)
}

// Cancel implements upstream.Canceller. It ends the session, so that its link no longer works for anyone.
func (r redirector) Cancel(ctx context.Context, state upstream.State) error {
	return r.cancel(ctx, state, flowRedirect)
}

func equalsSecret(given, secret string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1
}
