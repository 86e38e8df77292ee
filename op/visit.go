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
	"portvakt/web"
)

// A visit is one request from a browser about one login.
type visit struct {
	w    http.ResponseWriter
	r    *http.Request
	view *cluster.View
	*login.Login
	// own says that this is the browser that began the login.
	own bool
	// loadTime is how long the login took to read, which shows whether the replica keeps up.
	loadTime time.Duration
}

type loader func(ctx context.Context, view *cluster.View, id string) (*login.Login, error)

func (p *Provider) load(w http.ResponseWriter, r *http.Request, by loader) (*visit, error) {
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
	return &visit{w: w, r: r, view: view, Login: l, own: l.BelongsTo(p.cookies.browserSecrets(r)), loadTime: time.Since(began)}, nil
}

// overtaken reports whether another request moved the login first. Its page then shows where it stands.
func overtaken(err error) bool {
	return errors.Is(err, storage.ErrStale) || errors.Is(err, login.ErrWrongPhase)
}

// withLogin loads the login in the path for h, and sees to it that every error leads somewhere.
func (p *Provider) withLogin(h func(*visit) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		v, err := p.load(w, r, p.logins.Load)
		if err == nil {
			if err = h(v); overtaken(err) {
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
		if page.Retry = sameAgain(r); page.Retry == "" {
			page.Retry = p.config.Path + loginPath + url.PathEscape(r.PathValue("reference"))
		}
		if v != nil {
			page.Frame, page.Reference = p.loginFrame(v), v.Txn
		}
		p.explain(w, r, page, err)
		return nil
	}
}

func (p *Provider) pagePath(v *visit) string { return p.config.Path + loginPath + v.Reference() }

func (p *Provider) pageURL(v *visit) string { return p.config.URL + loginPath + v.Reference() }

func (p *Provider) toLoginPage(v *visit) error { return redirect(v.w, v.r, p.pageURL(v)) }

func (p *Provider) loginFrame(v *visit) web.Frame {
	frame := frameOf(v.Language, v.Client)
	if frame.Signing = v.Signs(); v.own {
		message := v.Request.Messages.In(v.Language)
		frame.Address, frame.Message, frame.Markdown = p.pagePath(v), message.Text, message.Markdown
	}
	return frame
}

// browserProof returns the secrets in the browser's cookies that concern the login.
func (p *Provider) browserProof(v *visit) session.BrowserProof {
	return session.BrowserProof{
		HandoffSecret: p.cookies.get(v.r, handoffCookie, v.Reference()),
		SessionSecret: p.cookies.get(v.r, sessionCookie, v.Client.ID),
	}
}

// deliverCode returns to the client from a login that has just been finished.
func (p *Provider) deliverCode(v *visit, result session.Result) error {
	p.rememberMethod(v, result.Method)
	if result.SessionSecret != "" {
		p.cookies.set(v.w, sessionCookie, v.Client.ID, result.SessionSecret)
	}
	return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, codeResponse(result.Code))
}

// deliverRefusal ends a login, and returns to the client with its error.
func (p *Provider) deliverRefusal(v *visit) error {
	if err := v.Refuse(v.r.Context()); err != nil {
		return err
	}
	return p.respond(v.w, v.r, p.loginFrame(v), v.Request.Reply, errorResponse(v.Refusal()))
}
