package op

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/op/internal/session"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/web"
)

// A loginRequest is one HTTP request from a browser, together with the login that it is about.
type loginRequest struct {
	w    http.ResponseWriter
	r    *http.Request
	view *cluster.View
	*login.Login
	// sameBrowser says that this is the browser that began the login.
	sameBrowser bool
	// loadTime is how long the login took to read, which shows whether the replica keeps up.
	loadTime time.Duration
}

// A loader finds a login by its id.
type loader func(ctx context.Context, view *cluster.View, id string) (*login.Login, error)

// load finds the login that the request's path names.
func (p *Provider) load(w http.ResponseWriter, r *http.Request, by loader) (*loginRequest, error) {
	began := time.Now()
	view, err := p.replica.FreshView(r.Context())
	if err != nil {
		return nil, err
	}
	id, _ := login.ParseReference(r.PathValue("reference"))
	l, err := by(r.Context(), view, id)
	if err != nil {
		return nil, err
	}
	noteClient(r.Context(), l.Client)
	return &loginRequest{
		w: w, r: r, view: view, Login: l,
		sameBrowser: l.BelongsTo(p.cookies.browserSecrets(r)),
		loadTime:    time.Since(began),
	}, nil
}

// lostRace reports whether err means that another request changed the login first. The browser should then be sent to
// the login's page, which shows the current state.
func lostRace(err error) bool {
	return errors.Is(err, storage.ErrStale) || errors.Is(err, login.ErrWrongPhase)
}

// withLogin loads the login that the path names, and calls h. It turns every error into a page that gives the person a
// way on.
func (p *Provider) withLogin(h func(*loginRequest) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		v, err := p.load(w, r, p.logins.Load)
		if err == nil {
			err = h(v)
			if lostRace(err) {
				err = p.toLoginPage(v)
			}
		}
		if err == nil {
			return nil
		}
		if errors.Is(err, login.ErrTryAgain) {
			err = oauth.Errorf(oauth.TemporarilyUnavailable, "the eID service does not answer")
		}
		_, clientID := login.ParseReference(r.PathValue("reference"))
		client := p.replica.View().Clients.Get(clientID)
		page := p.noticeFor(r, "", client)
		if errors.Is(err, storage.ErrNotFound) {
			noteClient(r.Context(), client)
			p.noteRefusal(r.Context(), http.StatusGone, "the login is unknown or has expired")
			page.Notice = web.Expired
			return p.site.Render(w, http.StatusGone, page)
		}
		if errors.Is(err, login.ErrOtherConfiguration) {
			var ret upstream.Return
			if v == nil && r.PathValue("segment") != "" {
				ret, _ = readReturn(r) // one that cannot be read is not worth repeating
			}
			p.showOtherConfiguration(w, r, page, ret.Params)
			return nil
		}
		page.Retry = retryLink(r)
		if page.Retry == "" {
			page.Retry = p.config.Path + loginPath + url.PathEscape(r.PathValue("reference"))
		}
		if v != nil {
			page.Frame = p.loginFrame(v)
			page.Reference = v.Txn
		}
		p.renderError(w, r, page, err)
		return nil
	}
}

func (p *Provider) pagePath(v *loginRequest) string { return p.config.Path + loginPath + v.Reference() }

func (p *Provider) pageURL(v *loginRequest) string { return p.config.URL + loginPath + v.Reference() }

func (p *Provider) toLoginPage(v *loginRequest) error { return redirect(v.w, v.r, p.pageURL(v)) }

// loginFrame returns what all of a login's pages have in common. Only the browser that began the login is shown the
// client's message and the forms.
func (p *Provider) loginFrame(v *loginRequest) web.Frame {
	frame := frameOf(v.Language, v.Client)
	frame.Signing = v.Signs()
	frame.Transient = v.Request.Requested.Transient
	frame.Ages = v.Request.Requested.Ages()
	if v.sameBrowser {
		message := v.Request.Messages.In(v.Language)
		frame.Address = p.pagePath(v)
		frame.Message = message.Text
		frame.Markdown = message.Markdown
	}
	return frame
}

// browserOf returns what the browser's cookies say that concerns the login.
func (p *Provider) browserOf(v *loginRequest) session.Browser {
	browser := p.cookies.browser(v.r, v.Client)
	browser.HandoffSecret = p.cookies.get(v.r, handoffCookie, v.Reference())
	return browser
}

// deliverCode sends the browser back to the client with the code of a login that has just finished.
func (p *Provider) deliverCode(v *loginRequest, result session.Result) error {
	p.rememberMethod(v, result.Method)
	if result.LoggedOut {
		p.cookies.removeSessions(v.w, v.r)
	}
	if result.Cookie != "" {
		p.cookies.set(v.w, sessionCookie, result.CookieOwner, string(result.Cookie))
	}
	return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(result.Code))
}

// deliverRefusal ends a login, and sends the browser back to the client with an error.
func (p *Provider) deliverRefusal(v *loginRequest) error {
	if err := v.Refuse(v.r.Context()); err != nil {
		return err
	}
	return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, errorResponse(v.Refusal()))
}
