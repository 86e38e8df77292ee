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

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r)
	view, viewErr := p.replica.FreshView(r.Context())
	if viewErr != nil {
		// An old view still says where the person can go back to.
		view, err = p.replica.View(), viewErr
	}
	client := view.Clients.Get(params["client_id"])
	if client == nil {
		page := p.noticeFor(r, params["ui_locales"], nil)
		if page.Retry = sameAgain(r); err == nil {
			page.Notice, err = web.UnknownClient, oauth.Errorf(oauth.InvalidRequest, "client_id is missing, or no client has it").WithSettingHint("clients")
		}
		p.explain(w, r, page, err)
		return nil
	}

	noteClient(r.Context(), client)
	req := request.ForErrorResponse(client, params)
	if err == nil {
		req, err = p.admit(&visit{w: w, r: r, view: view, own: true}, client, params)
	}
	if err != nil {
		req.UILocales = cmp.Or(req.UILocales, params["ui_locales"])
		return p.refuse(w, r, client, req, err)
	}
	return nil
}

// admit begins or resumes a login. Even with an error it returns a Request, which says where to send that.
func (p *Provider) admit(v *visit, client *clients.Client, params oauth.Params) (*request.Request, error) {
	ctx, reader := v.r.Context(), p.reader(v.view, client)
	if err := p.countStart(v.r); err != nil {
		return reader.Peek(ctx, params), err
	}
	// A pushed request or a signed one works once, but the browser that used it may come again.
	once, secrets := request.SingleUseKey(params), p.cookies.browserSecrets(v.r)
	var earlier *login.Login
	var err error
	if once != "" {
		if earlier, err = p.logins.Resume(ctx, v.view, client, secrets, once); err != nil {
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
	req, err := reader.FromBrowser(ctx, params)
	if errors.Is(err, request.ErrAlreadyUsed) && earlier == nil && secrets != nil {
		done()
		if twin := p.awaitTwin(ctx, v.view, client, secrets, once); twin != nil && twin.Phase.Unfinished() {
			return &twin.Request, p.resume(v, twin)
		}
	}
	if err != nil {
		return req, err
	}
	req.UILocales = cmp.Or(req.UILocales, params["ui_locales"])
	visitor := login.Visitor{Secret: p.cookies.markBrowser(v.w, v.r), Language: p.frame(v.r, req.UILocales, nil).Language, Address: p.address(v.r)}
	if earlier == nil {
		visitor.Once = once
	}
	v.Login = p.logins.New(v.view, client, req, visitor)
	return req, p.begin(v)
}

// awaitTwin gives the first half of a double click a moment to store its login.
func (p *Provider) awaitTwin(ctx context.Context, view *cluster.View, client *clients.Client, secrets []string, once string) *login.Login {
	for pause := 25 * time.Millisecond; pause < 2*time.Second && ctx.Err() == nil; pause *= 2 {
		time.Sleep(pause)
		if twin, err := p.logins.Resume(ctx, view, client, secrets, once); twin != nil && err == nil {
			return twin
		}
	}
	return nil
}

// resume takes the browser to where its unfinished login stands.
func (p *Provider) resume(v *visit, l *login.Login) error {
	var away *upstream.Redirect
	if v.Login = l; l.Phase == login.Redirected {
		away = l.Attempt.Redirect
	}
	return p.sendOn(v, away)
}

// begin takes a new login as far as it can go without the person.
func (p *Provider) begin(v *visit) error {
	ctx := v.r.Context()
	session, err := p.sessions.Find(ctx, v.view, v.Client, p.cookies.get(v.r, sessionCookie, v.Client.ID))
	if err != nil {
		return err
	}
	code, err := p.sessions.Reuse(ctx, v.Login, session)
	switch {
	case err != nil:
		return err
	case code != "":
		return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(code))
	case v.Request.PromptNone:
		return oauth.Errorf(oauth.LoginRequired, "there is no session that meets this request")
	}
	methods := v.Request.Methods
	// Another site's page cannot be relied on to show the client's message.
	if len(methods) > 1 || p.config.Methods[methods[0]].MayRedirect() && p.loginFrame(v).Message != "" {
		if err := v.Choose(ctx); err != nil {
			return err
		}
		p.admission.Expect(v.ID())
		return p.toChoice(v)
	}
	return p.start(v, login.Choice{Method: methods[0], SameDevice: isHandheld(v.r, false)})
}

// refuse sends an error to the client if it is the client's to handle and can be sent. Otherwise the person gets a page.
func (p *Provider) refuse(w http.ResponseWriter, r *http.Request, client *clients.Client, req *request.Request, err error) error {
	page := p.noticeFor(r, req.UILocales, client)
	page.Retry = sameAgain(r)
	if req.RedirectURI == "" {
		p.explain(w, r, page, err)
		return nil
	}
	fault := p.onWire(r.Context(), err)
	if fault.Code != oauth.TemporarilyUnavailable || req.PromptNone {
		return p.respond(w, r, page.Frame, req.Reply, errorResponse(fault))
	}
	// An application that answers every error with a new login would loop, so the person decides.
	if fields := p.completed(req.Reply, errorResponse(fault)); req.FormPost {
		page.Home, page.HomeFields = req.RedirectURI, fields
	} else {
		page.Home = withQuery(req.RedirectURI, fields)
	}
	p.explain(w, r, page, fault)
	return nil
}
