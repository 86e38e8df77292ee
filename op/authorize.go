package op

import (
	"net/http"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/op/internal/request"
	"portvakt/web"
)

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r)
	view, viewErr := p.replica.Fresh(r.Context())
	if viewErr != nil {
		// An old view still says where the person can go back to.
		view, err = p.replica.View(), viewErr
	}
	client := view.Clients.Get(params["client_id"])
	if client == nil {
		page := p.noticeFor(r, params["ui_locales"], nil)
		if page.Retry = sameAgain(r); err == nil {
			page.Notice, err = web.UnknownClient, oauth.Errorf(oauth.InvalidRequest, "client_id is missing, or no client has it")
		}
		p.explain(w, r, page, err)
		return nil
	}

	req := &request.Request{Reply: request.ReplyTo(client, params), Silent: params["prompt"] == "none"}
	if err == nil {
		err = p.countStart(r)
	}
	if err == nil {
		req, err = p.reader(view, client).FromBrowser(r.Context(), params)
	}
	if req.UILocales == "" {
		req.UILocales = params["ui_locales"]
	}
	if err == nil {
		visitor := login.Visitor{Secret: p.cookies.markBrowser(w, r), Language: p.frame(r, req.UILocales, nil).Language, Address: p.address(r)}
		err = p.begin(&visit{w: w, r: r, view: view, Login: p.logins.New(view, client, req, visitor), own: true})
	}
	if err != nil {
		return p.refuse(w, r, client, req, err)
	}
	return nil
}

// begin takes a new login as far as it can go without the person.
func (p *Provider) begin(v *visit) error {
	ctx := v.r.Context()
	session, err := p.logins.Session(ctx, v.view, v.Client, p.cookies.get(v.r, p.cookies.session(v.Client.ID)))
	if err != nil {
		return err
	}
	code, err := v.Reuse(ctx, session)
	switch {
	case err != nil:
		return err
	case code != "":
		return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(code))
	case v.Request.Silent:
		return oauth.Errorf(oauth.LoginRequired, "there is no session that meets this request")
	}
	methods := v.Request.Methods
	// Another site's page cannot be relied on to show the client's message.
	if len(methods) > 1 || p.config.Methods[methods[0]].Redirector != nil && p.loginFrame(v).Message != "" {
		if err := v.Choose(ctx); err != nil {
			return err
		}
		return p.toLoginPage(v)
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
	if fault.Code != oauth.TemporarilyUnavailable || req.Silent {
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
