package op

import (
	"errors"
	"log/slog"
	"net/http"
	"time"

	"portvakt/internal/config"
	"portvakt/op/internal/login"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/web"
)

// loginPage serves the one URL that all of a login's pages have. A GET shows the current step, or finishes an approved
// login. A POST carries an action from one of the page's forms.
func (p *Provider) loginPage(v *loginRequest) error {
	handoffSecret := p.cookies.get(v.r, handoffCookie, v.Reference())
	switch {
	case !v.sameBrowser:
		return p.refuseOtherBrowser(v, handoffSecret)
	case v.r.Method == http.MethodPost:
		return p.handleAction(v, handoffSecret)
	}
	if v.Phase == login.Waiting && !wantsChoice(v) {
		if err := p.pageIsWaiting(v); err != nil {
			return err
		}
		if v.Phase == login.Waiting {
			return p.site.Render(v.w, http.StatusOK, p.waitPage(v))
		}
	}
	switch {
	case v.MayFinish(handoffSecret):
		return p.finish(v)
	case wantsChoice(v):
		return p.site.Render(v.w, http.StatusOK, p.choosePage(v))
	case v.Phase == login.Ended && v.Outcome != upstream.Timeout:
		return p.deliverRefusal(v)
	}
	toUpstream, err := v.TakeUnsentRedirect(v.r.Context())
	if err != nil {
		return err
	}
	if toUpstream != nil {
		return p.continueLogin(v, toUpstream)
	}
	return p.site.Render(v.w, http.StatusOK, p.idlePage(v, p.sessions.MayReissue(v.Login)))
}

// finish issues a code for the stored approval, and sends the browser that began the login back to the client.
func (p *Provider) finish(v *loginRequest) error {
	browser := p.browserOf(v)
	result, err := p.sessions.Finish(v.r.Context(), v.Login, browser)
	if err != nil {
		return err
	}
	if err := v.Commit(v.r.Context()); err != nil {
		return err
	}
	if browser.HandoffSecret != "" {
		p.cookies.remove(v.w, handoffCookie, v.Reference())
	}
	return p.deliverCode(v, result)
}

// refuseOtherBrowser answers a browser that did not begin the login. If this browser brought the eID service's
// response, the approval is rejected, so that the browser that began the login cannot use it either.
func (p *Provider) refuseOtherBrowser(v *loginRequest, handoffSecret string) error {
	if v.WasBroughtBy(handoffSecret) {
		if err := v.RejectWrongBrowser(v.r.Context()); err != nil {
			return err
		}
	}
	frame := p.withLanguageSwitch(v.r, p.loginFrame(v))
	page := web.NoticePage{Frame: frame, Notice: web.OtherBrowser, Home: v.Client.HomeURL()}
	// To tell a browser that blocks cookies from any other, set a cookie and see whether it comes back.
	if v.r.Method == http.MethodGet && len(p.cookies.browserSecrets(v.r)) == 0 {
		if !v.r.URL.Query().Has("cookie") {
			p.cookies.ensureBrowserSecret(v.w, v.r)
			return redirect(v.w, v.r, p.pageURL(v)+"?cookie=offered")
		}
		page.Notice = web.NoCookies
	}
	p.noteRefusal(v.r.Context(), http.StatusForbidden,
		"the login was begun in another browser, or this one blocks cookies", slog.String("txn", v.Txn))
	return p.site.Render(v.w, http.StatusForbidden, page)
}

// idlePage returns the page of a login that has no order to follow, and that changes only if the person acts.
func (p *Provider) idlePage(v *loginRequest, mayReissue bool) web.Page {
	frame := p.loginFrame(v)
	notice := web.NoticePage{Frame: p.withLanguageSwitch(v.r, frame), Notice: web.Finished}
	switch v.Phase {
	case login.Choosing:
		return p.choosePage(v)
	case login.Identifying:
		return p.identifyPage(v, v.Method(), knownIdentifier(v), "")
	// Approved here means that another browser brought the approval, so this one must not learn of it.
	case login.Redirected, login.Approved:
		return web.AwayPage{Frame: frame, Method: webMethod(v.Method(), v.Language), CanChoose: canChoose(v)}
	case login.Failed:
		return p.failurePage(v, v.Attempt.Failure)
	case login.Ended, login.Refused:
		notice.Notice = endedNotice(v.Login)
		notice.Reference = v.Txn
	default:
		if !mayReissue {
			notice.Address = ""
			notice.Home = v.Client.HomeURL()
		}
	}
	return notice
}

// endedNotice tells the person why a login gave no code.
func endedNotice(l *login.Login) web.Notice {
	switch {
	case l.Attempt != nil && l.Attempt.Failure == upstream.Undelivered:
		return web.Undelivered
	case l.Outcome == upstream.Timeout:
		return web.Expired
	}
	return web.Ended
}

func (p *Provider) identifyPage(
	v *loginRequest, method *config.Method, value string, fault upstream.IdentifierFault,
) web.IdentifyPage {
	return web.IdentifyPage{
		Frame: p.loginFrame(v), Method: webMethod(method, v.Language), Kind: method.IdentifyBy,
		Value: value, Fault: fault, CanChoose: canChoose(v),
	}
}

// knownIdentifier returns what the form is filled in with: what the person last typed, or else the login_hint. Either
// must be of the kind that the form asks for.
func knownIdentifier(v *loginRequest) string {
	if v.Typed.Kind == v.Method().IdentifyBy {
		return v.Typed.Value
	}
	identifier, _ := upstream.ParseLoginHint(v.Method().IdentifyBy, v.Request.LoginHint, time.Now())
	return identifier.Value
}

// typedIdentifier returns the identifier that the person typed for the present attempt, if they did. A number that
// came from the client is never shown.
func typedIdentifier(v *loginRequest) upstream.Identifier {
	if !v.sameBrowser || v.Typed.Kind != v.Method().IdentifyBy {
		return upstream.Identifier{}
	}
	return v.Typed
}

func (p *Provider) failurePage(v *loginRequest, reason upstream.Reason) web.FailurePage {
	if reason == login.Abandoned {
		// The person started over in another tab.
		reason = upstream.Cancelled
	}
	return web.FailurePage{
		Frame: p.loginFrame(v), Method: webMethod(v.Method(), v.Language), Reason: reason, Reference: v.Txn,
		SameDevice: v.Attempt.SameDevice, CanChoose: canChoose(v), Link: p.pagePath(v), Typed: typedIdentifier(v),
		Platform:  upstream.PlatformOf(v.r.UserAgent(), false),
		CanSwitch: v.Method().Poller != nil && v.Method().IdentifyBy == "" && !v.PushesToSigner(v.Method().Method),
	}
}

func (p *Provider) waitPage(v *loginRequest) web.WaitPage {
	status := v.Status()
	query := v.r.URL.Query()
	page := web.WaitPage{
		Frame: p.loginFrame(v), Method: webMethod(v.Method(), v.Language), CanChoose: canChoose(v),
		Platform: upstream.PlatformOf(v.r.UserAgent(), query.Get("touch") == "1"),
		Pushed:   v.Attempt.Pushed(), SameDevice: v.Attempt.SameDevice, Typed: typedIdentifier(v),
		Stage: status.Stage, QR: status.QR, Unreachable: status.Unreachable, LinkSpent: status.LinkSpent,
		SecondsLeft: int(status.Left.Seconds()), Enlarged: query.Get("qr") == "large", Paused: query.Get("paused") == "1",
	}
	if status.AppLink != nil {
		page.AppLink = status.AppLink(p.device(v, page.Platform))
	}
	return page
}

func webMethod(m *config.Method, language string) web.Method {
	method := web.Method{
		ID: m.ID, Brand: m.Brand, Variant: m.Variant, Label: m.LabelIn(language), Logo: string(m.Logo),
		IdentifyBy: m.IdentifyBy, Redirects: m.Redirector != nil,
	}
	if len(m.Levels) > 0 {
		method.LowestLevel = m.Levels[0]
	}
	return method
}

// loginStatus answers the waiting page's script. Unless the order is still pending, it tells the script to reload the
// page, so that loginPage handles every other case.
func (p *Provider) loginStatus(w http.ResponseWriter, r *http.Request) error {
	loaded := p.admission.Loading(r.PathValue("reference"))
	v, err := p.load(w, r, p.logins.LoadKnown)
	loaded()
	isWaiting := err == nil && v.sameBrowser && v.Phase == login.Waiting
	if isWaiting && !isPrefetch(r) {
		err = p.pageIsWaiting(v)
		if err == nil && v.Phase == login.Waiting {
			return p.site.RenderStatus(w, p.waitPage(v))
		}
	}
	if err != nil && !lostRace(err) && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	p.site.RenderReload(w)
	return nil
}
