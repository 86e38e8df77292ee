package op

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/upstream"
	"portvakt/web"
)

// handleAction does what a form on the login's page asks for.
func (p *Provider) handleAction(v *loginRequest, handoffSecret string) error {
	form, err := p.readSameOriginForm(v.r)
	if err != nil {
		return err
	}
	ctx := v.r.Context()
	action := web.Action(form["action"])
	if form["language"] != "" {
		// On the page that asks for an identifier, the language buttons send that page's own form.
		action = web.SetLanguage
	}
	switch {
	case action == web.Cancel:
		return p.deliverRefusal(v)
	case v.MayFinish(handoffSecret):
		// The login was approved after the page was drawn. Ignore the action, so that the approval is not lost.
	case action == web.Start:
		return p.startChosen(v, form)
	case action == web.Choose:
		err = v.Choose(ctx)
		if err == nil {
			return p.toChoice(v)
		}
	case action == web.SetLanguage:
		err = v.SetLanguage(ctx, p.site.Language(form["language"], v.Language))
		if err == nil && form["step"] == choiceStep {
			return p.toChoice(v)
		}
		if err == nil && v.Phase == login.Identifying && form["identifier"] != "" {
			return p.site.Render(v.w, http.StatusOK, p.identifyPage(v, v.Method(), form["identifier"], ""))
		}
	case action == web.Renew:
		err = v.RenewSpentLink(ctx)
	case action == web.Extend:
		err = v.Extend(ctx)
		if err == nil && form["qr"] == "large" {
			return redirect(v.w, v.r, p.pageURL(v)+"?qr=large")
		}
	case action == web.Continue:
		var code string
		code, err = p.sessions.Reissue(ctx, v.Login)
		if err == nil {
			return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(code))
		}
	default:
		err = oauth.Errorf(oauth.InvalidRequest, "the form has no known action")
	}
	if err != nil {
		return err
	}
	return p.toLoginPage(v)
}

// readSameOriginForm reads a POST that one of our own pages must have sent.
func (p *Provider) readSameOriginForm(r *http.Request) (oauth.Params, error) {
	if p.sameOrigin.Check(r) != nil {
		return nil, oauth.Errorf(oauth.InvalidRequest, "the form was sent from another site").WithStatus(http.StatusForbidden)
	}
	return readParams(r)
}

// startChosen starts an attempt with the method that the person chose in the form.
func (p *Provider) startChosen(v *loginRequest, form oauth.Params) error {
	if !slices.Contains(v.Request.Methods, form["method"]) {
		return oauth.Errorf(oauth.InvalidRequest, "this login does not have that method")
	}
	method := v.Config().Methods[form["method"]]
	choice := login.Choice{Method: method.ID, Touch: form["touch"] == "1"}
	choice.SameDevice = form["device"] == "this" || (form["device"] == "" && isHandheld(v.r, choice.Touch))
	// An empty field is dropped from the parameters. So only the phase shows whether the form for the identifier was
	// sent empty, or a button for the method was pressed.
	fromIdentifyPage := v.Phase == login.Identifying && v.Method() == method && form["step"] != choiceStep
	typed := form["identifier"] != "" || fromIdentifyPage
	if method.IdentifyBy != "" && typed {
		var err error
		choice.Identifier, err = upstream.ParseIdentifier(method.IdentifyBy, form["identifier"], time.Now())
		if fault, ok := errors.AsType[upstream.IdentifierFault](err); ok {
			return p.site.Render(v.w, http.StatusUnprocessableEntity, p.identifyPage(v, method, form["identifier"], fault))
		}
	}
	if err := p.limitStarts(v.r); err != nil {
		return err
	}
	done, err := p.admitRetry(v.w)
	if err != nil {
		return err
	}
	defer done()
	return p.start(v, choice)
}

// start begins an attempt, and sends the browser to the upstream or to the login's page.
func (p *Provider) start(v *loginRequest, choice login.Choice) error {
	choice.Address = p.remoteAddress(v.r)
	choice.Earlier = p.cookies.orders(v.r)
	if v.Config().Methods[choice.Method].TakesDevice {
		p.describeDevice(v, &choice)
	}
	toUpstream, err := v.Start(v.r.Context(), choice)
	if err != nil {
		return err
	}
	if v.MayClash() {
		p.admission.AddWaiting(v.ID())
		p.cookies.addOrder(v.w, v.r, v.ID())
	}
	p.watchers.AwaitFirstPoll(v.ID())
	return p.continueLogin(v, toUpstream)
}

// continueLogin sends the browser to the eID service, or to the login's page if toUpstream is nil.
func (p *Provider) continueLogin(v *loginRequest, toUpstream *upstream.Redirect) error {
	switch {
	case toUpstream == nil:
		return p.toLoginPage(v)
	case toUpstream.Form != nil:
		page := web.PostPage{Frame: p.loginFrame(v), URL: toUpstream.URL, Fields: toUpstream.Form}
		return p.site.Render(v.w, http.StatusOK, page)
	}
	return redirect(v.w, v.r, toUpstream.URL)
}

// isHandheld reports whether the eID app is likely to be on the browser's own device.
func isHandheld(r *http.Request, touch bool) bool {
	return upstream.PlatformOf(r.UserAgent(), touch) != upstream.Computer
}
