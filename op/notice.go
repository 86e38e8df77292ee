package op

import (
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
	"portvakt/web"
)

// frame returns the language and the branding for a page that belongs to no login. client may be nil.
func (p *Provider) frame(r *http.Request, uiLocales string, client *clients.Client) web.Frame {
	frame := frameOf(p.site.Language(uiLocales, r.Header.Get("Accept-Language")), client)
	if client == nil {
		frame.Branding = brandingOf(p.clientInAddress(r))
	}
	return p.withLanguageSwitch(r, frame)
}

func frameOf(language string, client *clients.Client) web.Frame {
	frame := web.Frame{Language: language}
	if client != nil {
		frame.Client = client.DisplayName()
		frame.ClientLogo = string(client.Logo)
		frame.ClientColour = client.Colour
		frame.Branding = brandingOf(client)
	}
	return frame
}

// noticeFor returns a notice page that links back to the client, which may be nil. The caller sets the notice.
func (p *Provider) noticeFor(r *http.Request, uiLocales string, client *clients.Client) web.NoticePage {
	page := web.NoticePage{Frame: p.frame(r, uiLocales, client)}
	if client != nil {
		page.Home = client.HomeURL()
	}
	return page
}

// renderError logs err, fills in page with as much of it as may be shown, and writes the page.
func (p *Provider) renderError(w http.ResponseWriter, r *http.Request, page web.NoticePage, err error) {
	var about []slog.Attr
	if page.Reference != "" {
		about = append(about, slog.String("txn", page.Reference))
	}
	oauthErr := p.reportError(r.Context(), err, about...)
	var redirectErr *request.RedirectError
	switch {
	case oauthErr.Status == http.StatusTooManyRequests:
		page.Notice = web.TooMany
	case oauthErr.Setting == capacitySetting:
		page.Notice = web.Busy
	case oauthErr.Status == http.StatusServiceUnavailable:
		page.Notice = web.Unavailable
	case page.Notice != "":
		page.Detail = oauthErr.Error()
	case errors.Is(err, request.ErrAlreadyUsed):
		page.Notice = web.Expired
		page.Detail = oauthErr.Error()
	case errors.As(err, &redirectErr):
		page.Notice = web.BadRedirect
		page.Detail = redirectErr.Advice()
	default:
		page.Notice = web.BadRequest
		page.Detail = oauthErr.Error()
	}
	if !isTemporary(oauthErr) {
		page.Retry = ""
		page.RetryForm = nil
	}
	// After a POST to a login's page, the page keeps the login's own language switch, which stores the choice in the login.
	if page.Address == "" || r.Method == http.MethodGet {
		page.Frame = p.withLanguageSwitch(r, page.Frame)
	}
	if err := p.site.Render(w, oauthErr.Status, page); err != nil {
		p.config.Log.Error("cannot show a page", "error", err)
		http.Error(w, oauthErr.Error(), oauthErr.Status)
	}
}

// isTemporary reports whether the same request may succeed later.
func isTemporary(oauthErr *oauth.Error) bool {
	return oauthErr.Status == http.StatusTooManyRequests || oauthErr.Status == http.StatusServiceUnavailable
}

// offerRetry gives page a link that repeats the request, or for a POST a form that sends params again.
func offerRetry(page *web.NoticePage, r *http.Request, params oauth.Params) {
	page.Retry = retryLink(r)
	if r.Method == http.MethodPost && len(params) > 0 {
		fields := selectParams(params, slices.Collect(maps.Keys(params))...)
		page.RetryForm = &web.Form{URL: r.URL.EscapedPath(), Fields: fields}
	}
}

// retryLink returns a link that repeats the request, or "" if it was not a GET.
func retryLink(r *http.Request) string {
	if r.Method != http.MethodGet {
		return ""
	}
	return r.URL.RequestURI()
}

// refuseSpeculative answers a prefetch or a link preview. The error status makes a browser discard the response, and
// send the request again when the person really opens the address.
func (p *Provider) refuseSpeculative(w http.ResponseWriter, r *http.Request) error {
	noteClient(r.Context(), p.replica.View().Clients.Get(r.URL.Query().Get("client_id")))
	p.noteRefusal(r.Context(), http.StatusPreconditionFailed,
		"it is a prefetch, a preview or a script's call; the browser itself must go to the address")
	page := web.NoticePage{Frame: p.frame(r, r.URL.Query().Get("ui_locales"), nil), Notice: web.Preview, Retry: continueLink(r)}
	// A language switch would request the address again, which would begin the login and not show this page.
	page.Switch = nil
	return p.site.Render(w, http.StatusPreconditionFailed, page)
}

// frontPage answers at the issuer's own address, so that a working provider does not look broken there.
func (p *Provider) frontPage(w http.ResponseWriter, r *http.Request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return p.notFound(w, r)
	}
	return p.site.Render(w, http.StatusOK, web.NoticePage{Frame: p.frame(r, "", nil), Notice: web.Front})
}

func (p *Provider) notFound(w http.ResponseWriter, r *http.Request) error {
	return p.site.Render(w, http.StatusNotFound, web.NoticePage{Frame: p.frame(r, "", nil), Notice: web.NotFound})
}
