package op

import (
	"errors"
	"log/slog"
	"net/http"

	"portvakt/internal/clients"
	"portvakt/op/internal/request"
	"portvakt/web"
)

// frame is that of a page outside any login. client may be nil.
func (p *Provider) frame(r *http.Request, uiLocales string, client *clients.Client) web.Frame {
	return p.withSwitch(r, frameOf(p.site.Language(uiLocales, r.Header.Get("Accept-Language")), client))
}

func frameOf(language string, client *clients.Client) web.Frame {
	frame := web.Frame{Language: language}
	if client != nil {
		frame.Client, frame.ClientLogo, frame.ClientColour = client.DisplayName(), string(client.Logo), client.Colour
	}
	return frame
}

// noticeFor begins a page that leads back to the client, which may be nil.
func (p *Provider) noticeFor(r *http.Request, uiLocales string, client *clients.Client) web.NoticePage {
	page := web.NoticePage{Frame: p.frame(r, uiLocales, client)}
	if client != nil {
		page.Home = client.HomeURL()
	}
	return page
}

// explain fills in page with what can be said of err, and shows it.
func (p *Provider) explain(w http.ResponseWriter, r *http.Request, page web.NoticePage, err error) {
	var about []slog.Attr
	if page.Reference != "" {
		about = append(about, slog.String("txn", page.Reference))
	}
	fault := p.onWire(r.Context(), err, about...)
	var redirectErr *request.RedirectError
	switch {
	case fault.Status == http.StatusTooManyRequests:
		page.Notice = web.TooMany
	case fault.Setting == capacitySetting:
		page.Notice = web.Busy
	case fault.Status == http.StatusServiceUnavailable:
		page.Notice = web.Unavailable
	case page.Notice != "":
		page.Detail, page.Retry = fault.Error(), ""
	case errors.As(err, &redirectErr):
		page.Notice, page.Detail, page.Retry = web.BadRedirect, redirectErr.Advice(), ""
	default:
		page.Notice, page.Detail, page.Retry = web.BadRequest, fault.Error(), ""
	}
	// After a form of the login's own, the login keeps the choice of language.
	if page.Address == "" || r.Method == http.MethodGet {
		page.Frame = p.withSwitch(r, page.Frame)
	}
	if err := p.site.Render(w, fault.Status, page); err != nil {
		p.config.Log.Error("cannot show a page", "error", err)
		http.Error(w, fault.Error(), fault.Status)
	}
}

// sameAgain returns a link that repeats the request, if a link can.
func sameAgain(r *http.Request) string {
	if r.Method != http.MethodGet {
		return ""
	}
	return r.URL.RequestURI()
}

// notYet answers a speculative request. Its status makes a browser throw the answer away, and ask again when the person does.
func (p *Provider) notYet(w http.ResponseWriter, r *http.Request) error {
	noteClient(r.Context(), p.replica.View().Clients.Get(r.URL.Query().Get("client_id")))
	p.noteRefusal(r.Context(), http.StatusPreconditionFailed, "it is a prefetch, a preview or a script's call; the browser itself must go to the address")
	page := web.NoticePage{Frame: p.frame(r, r.URL.Query().Get("ui_locales"), nil), Notice: web.Preview, Retry: sameAgain(r)}
	// Asking for this page again would not show it, but go on.
	page.Switch = nil
	return p.site.Render(w, http.StatusPreconditionFailed, page)
}

// front answers at the issuer's own address, so that a working provider does not look broken there.
func (p *Provider) front(w http.ResponseWriter, r *http.Request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return p.notFound(w, r)
	}
	return p.site.Render(w, http.StatusOK, web.NoticePage{Frame: p.frame(r, "", nil), Notice: web.Front})
}

func (p *Provider) notFound(w http.ResponseWriter, r *http.Request) error {
	return p.site.Render(w, http.StatusNotFound, web.NoticePage{Frame: p.frame(r, "", nil), Notice: web.NotFound})
}
