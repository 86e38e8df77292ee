package signicat

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"net/url"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// redirector is a method whose page is Signicat's.
//
// Signicat's return carries no proof, and whoever began a login can pass its link
// on. So a success counts only through a secret address, which Signicat shows
// to nobody but the browser that succeeded. An abort is free to anyone who has
// the link, and therefore reveals another secret.
type redirector struct{ *method }

func (r redirector) Begin(ctx context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	login, request, err := r.prepare(req, flowRedirect)
	if err != nil {
		return upstream.Redirect{}, nil, err
	}
	login.SuccessSecret, login.FailureSecret = rand.Text(), rand.Text()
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

// languageCode gives Signicat's code, which is no for both kinds of Norwegian.
func languageCode(language string) string {
	if language == "nb" || language == "nn" {
		return "no"
	}
	return language
}

func isWebPage(address string) bool {
	u, err := url.Parse(address)
	return err == nil && len(address) <= 8<<10 && u.Host != "" &&
		(u.Scheme == "https" || u.Scheme == "http" && settings.IsLoopback(u.Hostname()))
}

func (r redirector) Finish(ctx context.Context, state upstream.State, ret upstream.Return) (*upstream.Identity, error) {
	login, err := restore(state, flowRedirect)
	if err != nil {
		return nil, err
	}
	bySuccess := isSecret(ret.Segment, login.SuccessSecret)
	if !bySuccess && !isSecret(ret.Segment, login.FailureSecret) {
		return nil, upstream.Fail(upstream.Unverified, "the return is not to an address of this login")
	}
	if ids := ret.Params["sessionId"]; len(ids) != 1 || ids[0] != login.Session {
		return nil, upstream.Fail(upstream.Unverified, "the return does not name this login's session")
	}
	s, err := r.api.get(ctx, login.Session, login.ReplyKey)
	if err != nil {
		return nil, endedBy(err)
	}
	if err := login.failure(s); err != nil {
		return nil, err
	}
	switch {
	case s.Status != statusSuccess:
		return nil, upstream.Fail(upstream.Unverified, "the browser came back before the session had ended")
	case !bySuccess:
		return nil, upstream.Fail(upstream.Unverified, "the session succeeded, but not in this browser")
	}
	return r.identity(login, s)
}

// Cancel makes the session's link useless, also to someone who was sent it.
func (r redirector) Cancel(ctx context.Context, state upstream.State) error {
	return r.cancel(ctx, state, flowRedirect)
}

func isSecret(given, secret string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1
}
