package op

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/op/internal/request"
	"portvakt/upstream"
	"portvakt/web"
)

// authorize serves the authorization endpoint.
func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r)
	view, viewErr := p.replica.FreshView(r.Context())
	if viewErr != nil {
		// The request fails, but an outdated list of clients is good enough for sending the person back.
		view = p.replica.View()
		err = viewErr
	}
	client := view.Clients.Get(params["client_id"])
	if client == nil {
		page := p.noticeFor(r, params["ui_locales"], nil)
		offerRetry(&page, r, params)
		if err == nil {
			page.Notice = web.UnknownClient
			err = oauth.Errorf(oauth.InvalidRequest, "client_id is missing, or no client has it").WithSettingHint("clients")
		}
		p.renderError(w, r, page, err)
		return nil
	}

	noteClient(r.Context(), client)
	req := request.ForErrorResponse(client, params)
	if err == nil {
		req, err = p.beginOrResume(&loginRequest{w: w, r: r, view: view, sameBrowser: true}, client, params)
	}
	if err != nil {
		req.UILocales = cmp.Or(req.UILocales, params["ui_locales"])
		return p.refuseAuthorization(w, r, client, params, req, err)
	}
	return nil
}

// beginOrResume begins a login, or resumes the one that this browser began with the same request. It returns a Request
// even with an error, because the Request says where to send that error.
func (p *Provider) beginOrResume(v *loginRequest, client *clients.Client, params oauth.Params) (*request.Request, error) {
	ctx := v.r.Context()
	reader := p.requestReader(v.view, client)
	if err := p.limitStarts(v.r); err != nil {
		return reader.Peek(ctx, params), err
	}
	// A pushed or signed request can be used only once, but the browser that used it may repeat it, as on a reload.
	singleUseKey := request.SingleUseKey(params)
	secrets := p.cookies.browserSecrets(v.r)
	var earlier *login.Login
	var err error
	if singleUseKey != "" {
		earlier, err = p.logins.Resume(ctx, v.view, client, secrets, singleUseKey)
		if err != nil {
			return request.ForErrorResponse(client, params), err
		}
	}
	if earlier != nil && earlier.Phase.Unfinished() {
		return &earlier.Request, p.resume(v, earlier)
	}
	done, err := p.admitNew(v.w)
	if err != nil {
		return reader.Peek(ctx, params), err
	}
	defer done()
	firstTry, _ := p.firstTry(v.r, params)
	req, err := reader.FromBrowserSince(ctx, params, firstTry)
	if errors.Is(err, request.ErrAlreadyUsed) && earlier == nil && secrets != nil {
		done()
		concurrent := p.awaitConcurrentLogin(ctx, v.view, client, secrets, singleUseKey)
		if concurrent != nil && concurrent.Phase.Unfinished() {
			return &concurrent.Request, p.resume(v, concurrent)
		}
	}
	if err != nil {
		return req, err
	}
	req.UILocales = cmp.Or(req.UILocales, params["ui_locales"])
	visitor := login.Visitor{
		Returning: secrets != nil,
		Secret:    p.cookies.ensureBrowserSecret(v.w, v.r),
		Language:  p.frame(v.r, req.UILocales, nil).Language,
		Address:   p.remoteAddress(v.r),
	}
	if earlier == nil {
		visitor.Once = singleUseKey
	}
	v.Login = p.logins.New(v.view, client, req, visitor)
	return req, p.begin(v)
}

// awaitConcurrentLogin handles a double click, which sends a single-use request twice. The second request waits here for
// the first to store its login. It returns nil if none appears within about three seconds.
func (p *Provider) awaitConcurrentLogin(
	ctx context.Context, view *cluster.View, client *clients.Client, secrets []string, singleUseKey string,
) *login.Login {
	for pause := 25 * time.Millisecond; pause < 2*time.Second && ctx.Err() == nil; pause *= 2 {
		time.Sleep(pause)
		if concurrent, err := p.logins.Resume(ctx, view, client, secrets, singleUseKey); concurrent != nil && err == nil {
			return concurrent
		}
	}
	return nil
}

// resume sends the browser to the current step of its unfinished login.
func (p *Provider) resume(v *loginRequest, l *login.Login) error {
	var toUpstream *upstream.Redirect
	v.Login = l
	if l.Phase == login.Redirected {
		toUpstream = l.Attempt.Redirect
	}
	return p.continueLogin(v, toUpstream)
}

// begin takes a new login as far as it can go without the person.
func (p *Provider) begin(v *loginRequest) error {
	ctx := v.r.Context()
	sessions, err := p.sessions.Find(ctx, v.view, v.Client, p.cookies.browser(v.r, v.Client))
	if err != nil {
		return err
	}
	code, err := p.sessions.Reuse(ctx, v.Login, sessions)
	switch {
	case err != nil:
		return err
	case code != "":
		return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(code))
	case v.Request.PromptNone:
		return oauth.Errorf(oauth.LoginRequired, "there is no session that meets this request")
	}
	methods := v.Request.Methods
	// An eID service's own page cannot be relied on to show the client's message, and does not say what a transient
	// client learns. So we show those before redirecting.
	frame := p.loginFrame(v)
	hasTextToShowFirst := frame.Message != "" || frame.Transient
	if len(methods) > 1 || (p.config.Methods[methods[0]].MayRedirect() && hasTextToShowFirst) {
		if err := v.Choose(ctx); err != nil {
			return err
		}
		p.admission.AddChoosing(v.ID())
		return p.toChoice(v)
	}
	return p.start(v, login.Choice{Method: methods[0], SameDevice: isHandheld(v.r, false)})
}

// refuseAuthorization redirects to the client with an error. The person gets an error page instead if there is no
// validated redirect URI, or if the error is temporary.
func (p *Provider) refuseAuthorization(
	w http.ResponseWriter, r *http.Request, client *clients.Client, params oauth.Params, req *request.Request, err error,
) error {
	page := p.noticeFor(r, req.UILocales, client)
	offerRetry(&page, r, params)
	firstTry, isRetry := p.firstTry(r, params)
	oauthErr, isRefusal := oauth.ErrorIn(err)
	if !isRefusal || isTemporary(oauthErr) {
		p.rememberFirstTry(w, r, params, firstTry)
	}
	if req.RedirectURI == "" {
		if isRetry && isRefusal && oauthErr.Code == oauth.InvalidRequestObject {
			// Only the client can make a request object last longer.
			page.Notice = web.Expired
		}
		p.renderError(w, r, page, err)
		return nil
	}
	oauthErr = p.reportError(r.Context(), err)
	if oauthErr.Code != oauth.TemporarilyUnavailable || req.PromptNone {
		return p.respond(w, r, page.Frame, req.Reply, errorResponse(oauthErr))
	}
	// An application that answers every error with a new login would loop, so the person decides.
	fields := p.withIssuerAndState(req.Reply, errorResponse(oauthErr))
	if req.FormPost {
		page.Home = req.RedirectURI
		page.HomeFields = fields
	} else {
		page.Home = withQuery(req.RedirectURI, fields)
	}
	p.renderError(w, r, page, oauthErr)
	return nil
}
