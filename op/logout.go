package op

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
	"portvakt/web"
)

// A logoutRequest is a checked request to end single sign-on.
type logoutRequest struct {
	// client is nil if the request names none, and subject is "" if it has no id_token_hint.
	client  *clients.Client
	subject string
}

// logout ends single sign-on (RP-Initiated Logout). Any site can link here, so the person
// is asked, unless the request holds an ID token of whoever is logged in.
func (p *Provider) logout(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r)
	if err != nil {
		return err
	}
	view, err := p.replica.Fresh(r.Context())
	if err != nil {
		return err
	}
	req, err := p.readLogout(view, params)
	page := p.noticeFor(r, params["ui_locales"], req.client)
	if err != nil {
		p.explain(w, r, page, err)
		return nil
	}
	confirmed := params["confirm"] == "yes" && r.Method == http.MethodPost && p.ownOrigin.Check(r) == nil
	if !confirmed && req.subject != "" {
		session, err := p.logins.Session(r.Context(), view, req.client, p.cookies.get(r, p.cookies.session(req.client.ID)))
		if err != nil {
			return err
		}
		// A cross-site POST may have left the cookie behind, and our own form will not.
		confirmed = session != nil && session.Subject == req.subject ||
			session == nil && (r.Method == http.MethodGet || p.config.Secure() || req.client.SessionLifetime == 0 || p.ownOrigin.Check(r) == nil)
	}
	if !confirmed {
		return p.site.Render(w, http.StatusOK, web.LogoutPage{Frame: page.Frame, URL: p.config.Path + logoutPath, Fields: req.form(params), Home: page.Home})
	}
	if err := p.endSessions(w, r, req.client); err != nil {
		return err
	}
	if uri := params["post_logout_redirect_uri"]; uri != "" {
		return redirect(w, r, withQuery(uri, pick(params, "state")))
	}
	page.Notice = web.LoggedOut
	return p.site.Render(w, http.StatusOK, page)
}

func (p *Provider) readLogout(view *cluster.View, params oauth.Params) (req logoutRequest, err error) {
	id := params["client_id"]
	if token := params["id_token_hint"]; token != "" {
		hint, err := request.ReadHint(view.Keys, p.config.Issuer, token)
		if err != nil {
			return req, err
		}
		if id != "" && id != hint.Audience {
			return req, oauth.Errorf(oauth.InvalidRequest, "id_token_hint was issued to another client than client_id")
		}
		id, req.subject = hint.Audience, hint.Subject
	}
	if req.client = view.Clients.Get(id); id != "" && req.client == nil {
		return req, oauth.Errorf(oauth.InvalidRequest, "the client is unknown")
	}
	if uri := params["post_logout_redirect_uri"]; uri != "" && (req.client == nil || !slices.Contains(req.client.PostLogoutURIs, uri)) {
		return req, fmt.Errorf("%w: %w", request.ErrRedirectURI,
			oauth.Errorf(oauth.InvalidRequest, "post_logout_redirect_uri must be exactly one that the client has registered, and come with client_id or id_token_hint"))
	}
	return req, nil
}

// form is what the page that asks sends back.
func (req logoutRequest) form(params oauth.Params) url.Values {
	fields := pick(params, "post_logout_redirect_uri", "state", "ui_locales")
	if fields.Set("confirm", "yes"); req.client != nil {
		fields.Set("client_id", req.client.ID)
	}
	return fields
}

func pick(params oauth.Params, names ...string) url.Values {
	fields := url.Values{}
	for _, name := range names {
		if params[name] != "" {
			fields.Set(name, params[name])
		}
	}
	return fields
}

// endSessions ends the browser's session at one client, or at all if client is nil.
func (p *Provider) endSessions(w http.ResponseWriter, r *http.Request, client *clients.Client) error {
	const mostCookies = 200
	cookies := p.cookies.all(r, "session")
	for _, cookie := range cookies[:min(len(cookies), mostCookies)] {
		if client != nil && cookie.Name != p.cookies.session(client.ID) {
			continue
		}
		if err := p.logins.EndSession(r.Context(), cookie.Value); err != nil {
			return err
		}
		p.cookies.remove(w, cookie.Name)
	}
	return nil
}
