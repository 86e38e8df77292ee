package op

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"portvakt/internal/oauth"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/login"
	"portvakt/op/internal/session"
	"portvakt/upstream"
	"portvakt/web"
)

// callback receives the browser from a redirecting upstream, at an address that names the login.
func (p *Provider) callback(v *loginRequest) error {
	ret, err := readReturn(v.r)
	if err != nil {
		return err
	}
	ret.Segment = v.r.PathValue("segment")
	return p.handleReturn(v, ret, "")
}

// fixedCallback receives the browser from an upstream that has one callback address for all logins. The parameter
// "state" names the login.
func (p *Provider) fixedCallback(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("upstream")
	ret, err := readReturn(r)
	if err != nil {
		return err
	}
	reference, segment, found := failover.ParseState(ret.Params.Get("state"))
	isConfigured := p.upstreamMethod(name).FixedCallback
	if !found && !isConfigured {
		return p.notFound(w, r)
	}
	if !found || len(ret.Params["state"]) != 1 {
		return oauth.Errorf(oauth.InvalidRequest, "the return from the eID service lacks the state that it was sent")
	}
	ret.Segment = segment
	r.SetPathValue("reference", reference)
	return p.withLogin(func(v *loginRequest) error {
		// The login may go by a configuration from before or after a reload, with an upstream that this one lacks.
		if route := v.Route(); !isConfigured && (route == nil || route.Upstream != name) {
			return p.notFound(w, r)
		}
		return p.handleReturn(v, ret, name)
	})(w, r)
}

func readReturn(r *http.Request) (upstream.Return, error) {
	encoded, err := readEncoded(r)
	if err != nil {
		return upstream.Return{}, err
	}
	// EAPI repeats parameters, so these are not oauth.Params.
	params, err := url.ParseQuery(encoded)
	if err != nil {
		return upstream.Return{}, oauth.Errorf(oauth.InvalidRequest, "the return from the eID service is not a well-formed form")
	}
	return upstream.Return{Post: r.Method == http.MethodPost, Params: params}, nil
}

// handleReturn ends the login's attempt with the response that the browser has brought from the eID service. If the
// same response arrives again, the browser is only sent to the login's page.
//
// callbackUpstream names the upstream whose fixed callback address the browser came to. It is empty if the address was specific
// to this login.
func (p *Provider) handleReturn(v *loginRequest, ret upstream.Return, callbackUpstream string) error {
	if v.Phase == login.Redirected && !returnsTo(v.Login, callbackUpstream) {
		// One service's answer must never be shown to another (RFC 9700, section 4.4).
		v.Log().Warn("a return is refused", "error", "it came to the address of another upstream than the login was sent to")
		return p.showUnverified(v)
	}
	var (
		result        session.Result
		handoffSecret string
	)
	err := v.Return(v.r.Context(), ret, func(ctx context.Context) (err error) {
		if v.sameBrowser {
			result, err = p.sessions.Finish(ctx, v.Login, p.browserOf(v))
		} else {
			handoffSecret = v.NewHandoffSecret()
		}
		return err
	})
	switch {
	case errors.Is(err, login.ErrUnverified) && v.LacksConfiguration():
		// The other replica may have a new key for the service.
		p.showOtherConfiguration(v.w, v.r, web.NoticePage{Frame: p.loginFrame(v), Reference: v.Txn}, ret.Params)
		return nil
	case errors.Is(err, login.ErrUnverified):
		return p.showUnverified(v)
	case err != nil:
		return err
	case v.Phase == login.Issued:
		return p.deliverCode(v, result)
	case v.Phase == login.Ended && v.sameBrowser:
		return p.deliverRefusal(v)
	case v.Phase == login.Approved:
		p.cookies.set(v.w, handoffCookie, v.Reference(), handoffSecret)
	}
	// After a cross-site POST, this GET is the first request to have the browser's cookie.
	return p.toLoginPage(v)
}

// returnsTo reports whether the browser came back to the callback address that the login's upstream was given.
func returnsTo(l *login.Login, callbackUpstream string) bool {
	if route := l.Route(); route.FixedCallback {
		return route.Upstream == callbackUpstream
	}
	return callbackUpstream == ""
}

func (p *Provider) showUnverified(v *loginRequest) error {
	return p.site.Render(v.w, http.StatusBadRequest, p.failurePage(v, upstream.Unverified))
}
