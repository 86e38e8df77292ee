package op

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
	"portvakt/web"
)

// A logoutRequest is a request to end single sign-on. Whatever is wrong with it, the person can still log out.
type logoutRequest struct {
	// client is nil unless the request proves or plainly names one, and subject is "" unless it has a sound id_token_hint.
	client  *clients.Client
	subject string
	// returnTo is the address to redirect to, if the client has registered it.
	returnTo string
	fault    *oauth.Error
}

// logout ends single sign-on (RP-Initiated Logout). Any site can link here, so the person
// is asked, unless the request is sound and holds an ID token of whoever is logged in.
func (p *Provider) logout(w http.ResponseWriter, r *http.Request) error {
	params, paramsErr := readParams(r)
	if fault, ok := oauth.ErrorIn(paramsErr); ok && fault.Status != http.StatusBadRequest {
		return paramsErr
	}
	view, err := p.replica.FreshView(r.Context())
	if err != nil {
		return err
	}
	req := p.readLogout(view, params)
	noteClient(r.Context(), req.client)
	if fault, ok := oauth.ErrorIn(paramsErr); ok {
		req.fault, req.returnTo = fault, ""
	}
	likely := cmp.Or(req.client, p.likelyClient(r, view, params))
	page := p.noticeFor(r, params["ui_locales"], likely)
	if uri := params["post_logout_redirect_uri"]; likely != nil && slices.Contains(likely.PostLogoutURIs, uri) && req.returnTo == "" {
		// The address is registered, so it is safe as a link, though nothing proves who asks for it.
		page.Home = uri
	}

	confirmed := params["confirm"] == "yes" && r.Method == http.MethodPost && p.ownOrigin.Check(r) == nil
	if !confirmed && req.fault != nil {
		page.Detail = p.onWire(r.Context(), req.fault).Error()
	} else if !confirmed {
		if confirmed, err = p.provesLogout(r, view, req); err != nil {
			return err
		}
	}
	form := req.form(params, likely)
	if r.URL.Query().Has(languageParameter) {
		form.Set("ui_locales", page.Language)
	}
	if confirmed || page.Switch == nil {
		page.Switch = p.logoutSwitch(form, confirmed)
	}
	if !confirmed {
		return p.site.Render(w, http.StatusOK, web.LogoutPage{
			Frame: page.Frame, URL: p.config.Path + logoutPath, Fields: form, Home: homeOf(likely), Detail: page.Detail,
		})
	}
	if err := p.endSessions(w, r, view, req.client); err != nil {
		return err
	}
	if req.returnTo != "" {
		return redirect(w, r, withQuery(req.returnTo, pick(params, "state")))
	}
	page.Notice = web.LoggedOut
	return p.site.Render(w, http.StatusOK, page)
}

func (p *Provider) readLogout(view *cluster.View, params oauth.Params) (req logoutRequest) {
	id := params["client_id"]
	if token := params["id_token_hint"]; token != "" {
		hint, err := request.ReadHint(view.Keys, p.config.Issuer, token)
		switch {
		case err != nil:
			req.fault, _ = oauth.ErrorIn(err)
		case id != "" && id != hint.Audience:
			req.fault, id = oauth.Errorf(oauth.InvalidRequest, "id_token_hint was issued to another client than client_id"), ""
		default:
			id, req.subject = hint.Audience, hint.Subject
		}
	}
	req.client = view.Clients.Get(id)
	var fault *oauth.Error
	switch uri := params["post_logout_redirect_uri"]; {
	case id != "" && req.client == nil:
		fault = oauth.Errorf(oauth.InvalidRequest, "the client is unknown").WithSettingHint("clients")
	case uri == "":
	case req.client == nil:
		fault = oauth.Errorf(oauth.InvalidRequest, "post_logout_redirect_uri must come with client_id or id_token_hint to be followed")
	case !slices.Contains(req.client.PostLogoutURIs, uri):
		fault = oauth.Errorf(oauth.InvalidRequest, "post_logout_redirect_uri is not among the client's post_logout_redirect_uris; "+
			"register it, or send one that is, character for character").WithSettingHint("post_logout_redirect_uris")
	default:
		req.returnTo = uri
	}
	req.fault = cmp.Or(req.fault, fault)
	return req
}

// likelyClient guesses where a person came from whose request proves no client. It only says where to link.
func (p *Provider) likelyClient(r *http.Request, view *cluster.View, params oauth.Params) *clients.Client {
	uri, all := params["post_logout_redirect_uri"], view.Clients.All()
	claimed := cmp.Or(params["from"], request.UnverifiedHint(view.Keys, params["id_token_hint"]).Audience)
	for _, fits := range []func(*clients.Client) bool{
		func(c *clients.Client) bool { return c.ID == claimed },
		func(c *clients.Client) bool { return slices.Contains(c.PostLogoutURIs, uri) },
		func(c *clients.Client) bool {
			return uri != "" && c.HomeURL() != "" && strings.HasPrefix(uri+"/", c.HomeURL())
		},
		func(c *clients.Client) bool {
			return c.SessionLifetime > 0 && p.cookies.get(r, sessionCookie, c.ID) != ""
		},
	} {
		if at := slices.IndexFunc(all, fits); at >= 0 {
			return all[at]
		}
	}
	return nil
}

func homeOf(client *clients.Client) string {
	if client == nil {
		return ""
	}
	return client.HomeURL()
}

// provesLogout reports whether the request comes from the application of whoever is logged in, if anyone is.
func (p *Provider) provesLogout(r *http.Request, view *cluster.View, req logoutRequest) (bool, error) {
	if req.subject == "" {
		return false, nil
	}
	session, err := p.sessions.Find(r.Context(), view, req.client, p.cookies.get(r, sessionCookie, req.client.ID))
	if session != nil || err != nil {
		return err == nil && session.Subject == req.subject, err
	}
	// A cross-site POST may have left the cookie behind, and our own form will not.
	return r.Method == http.MethodGet || p.config.Secure() || req.client.SessionLifetime == 0 || p.ownOrigin.Check(r) == nil, nil
}

// form is what the page that asks sends back.
func (req logoutRequest) form(params oauth.Params, likely *clients.Client) url.Values {
	fields := pick(params, "ui_locales")
	// Our form must not turn an address that was refused into one that is followed.
	if req.client == nil || req.returnTo != "" {
		fields = pick(params, "post_logout_redirect_uri", "state", "ui_locales")
	}
	if fields.Set("confirm", "yes"); req.client != nil {
		fields.Set("client_id", req.client.ID)
	} else if likely != nil {
		fields.Set("from", likely.ID)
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

// endSessions ends the browser's session at one client, or at all if only is nil.
func (p *Provider) endSessions(w http.ResponseWriter, r *http.Request, view *cluster.View, only *clients.Client) error {
	var ids, secrets []string
	for _, client := range view.Clients.All() {
		if only != nil && client != only || only == nil && client.SessionLifetime == 0 {
			continue
		}
		if secret := p.cookies.get(r, sessionCookie, client.ID); secret != "" {
			ids, secrets = append(ids, client.ID), append(secrets, secret)
		}
	}
	if err := p.sessions.LogOut(r.Context(), view, secrets, p.cookies.browserSecrets(r)); err != nil {
		return err
	}
	for _, id := range ids {
		p.cookies.remove(w, sessionCookie, id)
	}
	var clientID string
	if only != nil {
		clientID = only.ID
	}
	return p.sessions.EndOrders(r.Context(), view, p.cookies.orders(r), clientID)
}
