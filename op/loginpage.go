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

// loginPage is a login's one address. A GET shows where the login stands, or finishes it.
func (p *Provider) loginPage(v *visit) error {
	handoffSecret := p.browserProof(v).HandoffSecret
	switch {
	case !v.own:
		return p.turnAway(v, handoffSecret)
	case v.r.Method == http.MethodPost:
		return p.act(v, handoffSecret)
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
	switch away, err := v.TakeUnsentRedirect(v.r.Context()); {
	case err != nil:
		return err
	case away != nil:
		return p.sendOn(v, away)
	}
	mayReissue, err := p.sessions.MayReissue(v.r.Context(), v.Login)
	if err != nil {
		return err
	}
	return p.site.Render(v.w, http.StatusOK, p.pageAtRest(v, mayReissue))
}

// finish gives the browser that began the login a code for the approval that waits.
func (p *Provider) finish(v *visit) error {
	proof := p.browserProof(v)
	result, err := p.sessions.Finish(v.r.Context(), v.Login, proof)
	if err != nil {
		return err
	}
	if err := v.Commit(v.r.Context()); err != nil {
		return err
	}
	if proof.HandoffSecret != "" {
		p.cookies.remove(v.w, handoffCookie, v.Reference())
	}
	return p.deliverCode(v, result)
}

// turnAway answers a browser that did not begin the login. If it brought a result, nobody may have that.
func (p *Provider) turnAway(v *visit, handoffSecret string) error {
	if v.WasBroughtBy(handoffSecret) {
		if err := v.RejectWrongBrowser(v.r.Context()); err != nil {
			return err
		}
	}
	page := web.NoticePage{Frame: p.withSwitch(v.r, p.loginFrame(v)), Notice: web.OtherBrowser, Home: v.Client.HomeURL()}
	// A browser that blocks cookies looks like any other stranger, until it has been offered one.
	if v.r.Method == http.MethodGet && len(p.cookies.browserSecrets(v.r)) == 0 {
		if !v.r.URL.Query().Has("cookie") {
			p.cookies.markBrowser(v.w, v.r)
			return redirect(v.w, v.r, p.pageURL(v)+"?cookie=offered")
		}
		page.Notice = web.NoCookies
	}
	p.noteRefusal(v.r.Context(), http.StatusForbidden, "the login was begun in another browser, or this one blocks cookies", slog.String("txn", v.Txn))
	return p.site.Render(v.w, http.StatusForbidden, page)
}

// pageAtRest is the page of a login that waits for the person's next move.
func (p *Provider) pageAtRest(v *visit, mayReissue bool) web.Page {
	frame := p.loginFrame(v)
	notice := web.NoticePage{Frame: p.withSwitch(v.r, frame), Notice: web.Finished}
	switch v.Phase {
	case login.Choosing:
		return p.choosePage(v)
	case login.Identifying:
		return p.identifyPage(v, v.Method(), usableHint(v), "")
	// An identity that another browser brought is none of this one's business.
	case login.Redirected, login.Approved:
		return web.AwayPage{Frame: frame, Method: webMethod(v.Method()), CanChoose: canChoose(v)}
	case login.Failed:
		return p.failurePage(v, v.Attempt.Failure)
	case login.Ended, login.Refused:
		notice.Notice = endedNotice(v.Login)
		notice.Reference = v.Txn
	default:
		if !mayReissue {
			notice.Address, notice.Home = "", v.Client.HomeURL()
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

func (p *Provider) identifyPage(v *visit, method *config.Method, value string, fault upstream.IdentifierFault) web.IdentifyPage {
	return web.IdentifyPage{Frame: p.loginFrame(v), Method: webMethod(method), Kind: method.IdentifyBy, Value: value, Fault: fault, CanChoose: canChoose(v)}
}

// usableHint returns the login_hint if it is of the kind that the form asks for.
func usableHint(v *visit) string {
	identifier, _ := upstream.ParseIdentifier(v.Method().IdentifyBy, v.Request.LoginHint, time.Now())
	return identifier.Value
}

func (p *Provider) failurePage(v *visit, reason upstream.Reason) web.FailurePage {
	if reason == login.Abandoned {
		// The person started over in another tab.
		reason = upstream.Cancelled
	}
	return web.FailurePage{
		Frame: p.loginFrame(v), Method: webMethod(v.Method()), Reason: reason, Reference: v.Txn,
		SameDevice: v.Attempt.SameDevice, CanChoose: canChoose(v), Link: p.pagePath(v),
		Platform:  upstream.PlatformOf(v.r.UserAgent(), false),
		CanSwitch: v.Method().Poller != nil && v.Method().IdentifyBy == "" && !v.PushesToSigner(v.Method().Method),
	}
}

func (p *Provider) waitPage(v *visit) web.WaitPage {
	status := v.Status()
	query := v.r.URL.Query()
	page := web.WaitPage{
		Frame: p.loginFrame(v), Method: webMethod(v.Method()), CanChoose: canChoose(v),
		Platform: upstream.PlatformOf(v.r.UserAgent(), query.Get("touch") == "1"),
		Pushed:   v.Attempt.Pushed(), SameDevice: v.Attempt.SameDevice,
		Stage: status.Stage, QR: status.QR, Unreachable: status.Unreachable, LinkSpent: status.LinkSpent,
		SecondsLeft: int(status.Left.Seconds()), Enlarged: query.Get("qr") == "large", Paused: query.Get("paused") == "1",
	}
	if status.AppLink != nil {
		page.AppLink = status.AppLink(p.device(v, page.Platform))
	}
	return page
}

func webMethod(m *config.Method) web.Method {
	return web.Method{ID: m.ID, Brand: m.Brand, Variant: m.Variant, Label: m.Label, Logo: string(m.Logo)}
}

// loginStatus answers the waiting page's script. Anything but a pending order sends it to the page, which knows what to do.
func (p *Provider) loginStatus(w http.ResponseWriter, r *http.Request) error {
	loaded := p.admission.Load(r.PathValue("reference"))
	v, err := p.load(w, r, p.logins.LoadKnown)
	loaded()
	if err == nil && v.own && v.Phase == login.Waiting && !isPrefetch(r) {
		err = p.pageIsWaiting(v)
		if err == nil && v.Phase == login.Waiting {
			return p.site.RenderStatus(w, p.waitPage(v))
		}
	}
	if err != nil && !overtaken(err) && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	p.site.RenderReload(w)
	return nil
}
