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

// act does what a form on the login's page asks for.
func (p *Provider) act(v *visit, handoffSecret string) error {
	form, err := p.readOwnForm(v.r)
	if err != nil {
		return err
	}
	ctx, action := v.r.Context(), web.Action(form["action"])
	switch {
	case action == web.Cancel:
		return p.deliverRefusal(v)
	case v.MayFinish(handoffSecret):
		// A tap on a page that is a moment out of date must not cost an approved login.
	case action == web.Start:
		return p.startChosen(v, form)
	case action == web.Choose:
		if err = v.Choose(ctx); err == nil {
			return p.toChoice(v)
		}
	case action == web.SetLanguage:
		if err = v.SetLanguage(ctx, p.site.Language(form["language"], v.Language)); err == nil && form["step"] == choiceStep {
			return p.toChoice(v)
		}
	case action == web.Renew:
		err = v.RenewSpentLink(ctx)
	case action == web.Extend:
		if err = v.Extend(ctx); err == nil && form["qr"] == "large" {
			return redirect(v.w, v.r, p.pageURL(v)+"?qr=large")
		}
	case action == web.Continue:
		var code string
		if code, err = p.sessions.Reissue(ctx, v.Login); err == nil {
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

// readOwnForm reads a POST that one of our own pages must have sent.
func (p *Provider) readOwnForm(r *http.Request) (oauth.Params, error) {
	if p.ownOrigin.Check(r) != nil {
		return nil, oauth.Errorf(oauth.InvalidRequest, "the form was sent from another site").WithStatus(http.StatusForbidden)
	}
	return readParams(r)
}

func (p *Provider) startChosen(v *visit, form oauth.Params) error {
	if !slices.Contains(v.Request.Methods, form["method"]) {
		return oauth.Errorf(oauth.InvalidRequest, "this login does not have that method")
	}
	method := p.config.Methods[form["method"]]
	choice := login.Choice{Method: method.ID, SameDevice: form["device"] == "this" || form["device"] == "" && isHandheld(v.r, form["touch"] == "1")}
	choice.Touch = form["touch"] == "1"
	// An empty field is no parameter, so the phase tells an empty form from a button that chose the method.
	typed := form["identifier"] != "" || v.Phase == login.Identifying && v.Method() == method && form["step"] != choiceStep
	if method.IdentifyBy != "" && typed {
		var err error
		choice.Identifier, err = upstream.ParseIdentifier(method.IdentifyBy, form["identifier"], time.Now())
		if fault, ok := errors.AsType[upstream.IdentifierFault](err); ok {
			return p.site.Render(v.w, http.StatusUnprocessableEntity, p.identifyPage(v, method, form["identifier"], fault))
		}
	}
	if err := p.countStart(v.r); err != nil {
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
func (p *Provider) start(v *visit, choice login.Choice) error {
	choice.Address, choice.Earlier = p.address(v.r), p.cookies.orders(v.r)
	if p.config.Methods[choice.Method].TakesDevice {
		p.describeDevice(v, &choice)
	}
	away, err := v.Start(v.r.Context(), choice)
	if err != nil {
		return err
	}
	if v.MayClash() {
		p.admission.Join(v.ID())
		p.cookies.addOrder(v.w, v.r, v.ID())
	}
	return p.sendOn(v, away)
}

// sendOn sends the browser away, or to the login's page if away is nil.
func (p *Provider) sendOn(v *visit, away *upstream.Redirect) error {
	switch {
	case away == nil:
		return p.toLoginPage(v)
	case away.Form != nil:
		return p.site.Render(v.w, http.StatusOK, web.PostPage{Frame: p.loginFrame(v), URL: away.URL, Fields: away.Form})
	}
	return redirect(v.w, v.r, away.URL)
}

// isHandheld reports whether the eID app is likely to be on the browser's own device.
func isHandheld(r *http.Request, touch bool) bool {
	return upstream.PlatformOf(r.UserAgent(), touch) != upstream.Computer
}
