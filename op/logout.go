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
	"portvakt/op/internal/session"
	"portvakt/web"
)

// A logoutRequest is a request to end single sign-on. Whatever is wrong with it, the person can still log out.
type logoutRequest struct {
	// client is nil unless the request names a registered one, by client_id or by a valid id_token_hint.
	client *clients.Client
	// subject is the sub of a valid id_token_hint, or "".
	subject string
	// returnTo is the address to redirect to, if the client has registered it.
	returnTo string
	// oauthErr says what is wrong with the request, if anything is.
	oauthErr *oauth.Error
}

// logout ends all of the browser's sessions and unfinished logins (RP-Initiated Logout).
// Any site can link here, so the person is asked to confirm, unless
// the request is valid and has an ID token of whoever is logged in.
func (p *Provider) logout(w http.ResponseWriter, r *http.Request) error {
	params, paramsErr := readParams(r)
	if oauthErr, ok := oauth.ErrorIn(paramsErr); ok && oauthErr.Status != http.StatusBadRequest {
		return paramsErr
	}
	if err := p.serveLogout(w, r, params, paramsErr); err != nil {
		page := p.noticeFor(r, params["ui_locales"], nil)
		view := p.replica.View()
		page.Branding = brandingOf(cmp.Or(view.Clients.Get(params["client_id"]), p.likelyClient(r, view, params)))
		// The form may have come from another site, and our own button must not turn it into a confirmation.
		delete(params, "confirm")
		offerRetry(&page, r, params)
		if r.Method == http.MethodPost && page.RetryForm == nil {
			page.Retry = p.config.Path + logoutPath
		}
		p.renderError(w, r, page, err)
	}
	return nil
}

// serveLogout logs the person out, or asks whether to. paramsErr is what was wrong with params, if anything.
func (p *Provider) serveLogout(w http.ResponseWriter, r *http.Request, params oauth.Params, paramsErr error) error {
	view, err := p.replica.FreshView(r.Context())
	if err != nil {
		return err
	}
	req := p.readLogout(view, params)
	noteClient(r.Context(), req.client)
	if oauthErr, ok := oauth.ErrorIn(paramsErr); ok {
		req.oauthErr = oauthErr
		req.returnTo = ""
	}
	likely := cmp.Or(req.client, p.likelyClient(r, view, params))
	page := p.noticeFor(r, params["ui_locales"], likely)
	uri := params["post_logout_redirect_uri"]
	if req.returnTo == "" && likely != nil && slices.Contains(likely.PostLogoutURIs, uri) {
		// The address is registered, so it is safe as a link, though nothing proves who asks for it.
		page.Home = uri
	}

	browser := p.cookies.browser(r, nil)
	confirmed := params["confirm"] == "yes" && r.Method == http.MethodPost && p.sameOrigin.Check(r) == nil
	if !confirmed && req.oauthErr != nil {
		page.Detail = p.reportError(r.Context(), req.oauthErr).Error()
	} else if !confirmed {
		state, err := p.sessions.StateOf(r.Context(), view, browser)
		if err != nil {
			return err
		}
		confirmed = p.mayLogOutUnasked(r, view, req, state)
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
			Frame: page.Frame, URL: p.config.Path + logoutPath, Fields: form, Home: homeURL(likely), Detail: page.Detail,
		})
	}
	ended, err := p.sessions.LogOut(r.Context(), view, browser)
	if err != nil {
		return err
	}
	p.cookies.removeSessions(w, r)
	if req.returnTo != "" {
		return redirect(w, r, withQuery(req.returnTo, selectParams(params, "state")))
	}
	page.Notice = web.LoggedOut
	page.LoggedOutOf, page.NotTold = applicationNames(ended.Clients(view), req.client)
	return p.site.Render(w, http.StatusOK, page)
}

// applicationNames sorts the applications that the person had entered by whether they know of the logout.
// from is the one that asked for it, or nil.
func applicationNames(entered []*clients.Client, from *clients.Client) (told, notTold []string) {
	for _, client := range entered {
		if client == from || client.BackchannelLogoutURI != "" {
			told = append(told, client.DisplayName())
		} else {
			notTold = append(notTold, client.DisplayName())
		}
	}
	slices.Sort(told)
	slices.Sort(notTold)
	return told, notTold
}

func (p *Provider) readLogout(view *cluster.View, params oauth.Params) (req logoutRequest) {
	id := params["client_id"]
	if token := params["id_token_hint"]; token != "" {
		hint, err := request.ReadHint(view.Keys, p.config.Issuer, token)
		switch {
		case err != nil:
			req.oauthErr, _ = oauth.ErrorIn(err)
		case id != "" && id != hint.Audience:
			req.oauthErr = oauth.Errorf(oauth.InvalidRequest, "id_token_hint was issued to another client than client_id")
			id = ""
		default:
			id = hint.Audience
			req.subject = hint.Subject
		}
	}
	req.client = view.Clients.Get(id)
	var oauthErr *oauth.Error
	switch uri := params["post_logout_redirect_uri"]; {
	case id != "" && req.client == nil:
		oauthErr = oauth.Errorf(oauth.InvalidRequest, "the client is unknown").WithSettingHint("clients")
	case uri == "":
	case req.client == nil:
		oauthErr = oauth.Errorf(oauth.InvalidRequest,
			"post_logout_redirect_uri must come with client_id or id_token_hint to be followed")
	case !slices.Contains(req.client.PostLogoutURIs, uri):
		oauthErr = oauth.Errorf(oauth.InvalidRequest,
			"post_logout_redirect_uri is not among the client's post_logout_redirect_uris; "+
				"register it, or send one that is, character for character").WithSettingHint("post_logout_redirect_uris")
	default:
		req.returnTo = uri
	}
	req.oauthErr = cmp.Or(req.oauthErr, oauthErr)
	return req
}

// likelyClient guesses which client a person came from, when the request does not identify one. The guess only decides
// which application the page shows and links to, never where the browser is redirected.
func (p *Provider) likelyClient(r *http.Request, view *cluster.View, params oauth.Params) *clients.Client {
	uri := params["post_logout_redirect_uri"]
	all := view.Clients.All()
	claimed := cmp.Or(params["from"], request.UnverifiedHint(view.Keys, params["id_token_hint"]).Audience)
	for _, fits := range []func(*clients.Client) bool{
		func(c *clients.Client) bool { return c.ID == claimed },
		func(c *clients.Client) bool { return slices.Contains(c.PostLogoutURIs, uri) },
		func(c *clients.Client) bool {
			return uri != "" && c.HomeURL() != "" && strings.HasPrefix(uri+"/", c.HomeURL())
		},
		func(c *clients.Client) bool {
			return c.HasSessions() && p.cookies.get(r, sessionCookie, cmp.Or(c.GroupOwner(), c.ID)) != ""
		},
	} {
		// Customers can share an application's addresses, and a person must not be shown another customer's page.
		fitting := slices.DeleteFunc(slices.Clone(all), func(c *clients.Client) bool { return !fits(c) })
		if len(fitting) > 0 && isOneCustomer(fitting) {
			return fitting[0]
		}
	}
	return nil
}

func homeURL(client *clients.Client) string {
	if client == nil {
		return ""
	}
	return client.HomeURL()
}

// mayLogOutUnasked reports whether the logout needs no confirmation: the request has a valid id_token_hint, and either
// that names the person who is logged in, or nobody is logged in.
func (p *Provider) mayLogOutUnasked(r *http.Request, view *cluster.View, req logoutRequest, state session.BrowserState) bool {
	if req.subject == "" {
		return false
	}
	if !state.IsEmpty() {
		return p.sessions.HasSubject(r.Context(), view, state, req.client, req.subject)
	}
	// On plain http, a cross-site POST comes without cookies, so there may still be a session.
	// The person is then asked, and our own form brings the cookies.
	cookiesWereSent := r.Method == http.MethodGet || p.config.Secure() || p.sameOrigin.Check(r) == nil
	return cookiesWereSent || !slices.ContainsFunc(view.Clients.All(), (*clients.Client).HasSessions)
}

// form returns the hidden fields of the page that asks the person to confirm.
func (req logoutRequest) form(params oauth.Params, likely *clients.Client) url.Values {
	fields := selectParams(params, "ui_locales")
	// Our form must not turn an address that was refused into one that is followed.
	if req.client == nil || req.returnTo != "" {
		fields = selectParams(params, "post_logout_redirect_uri", "state", "ui_locales")
	}
	fields.Set("confirm", "yes")
	if req.client != nil {
		fields.Set("client_id", req.client.ID)
	} else if likely != nil {
		fields.Set("from", likely.ID)
	}
	return fields
}

func selectParams(params oauth.Params, names ...string) url.Values {
	fields := url.Values{}
	for _, name := range names {
		if params[name] != "" {
			fields.Set(name, params[name])
		}
	}
	return fields
}
