package sampleapp

import (
	"net/http"
	"net/url"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// The application keeps no session. The result page holds the tokens in its forms, and posts them to the
// handlers below.

func (a *app) refresh(w http.ResponseWriter, r *http.Request) {
	ctx := oidc.ClientContext(r.Context(), a.client)
	provider, client, err := a.discover(ctx)
	if err != nil {
		a.fail(w, http.StatusBadGateway, "provider_unavailable", err.Error())
		return
	}
	v := a.view()
	token, err := client.TokenSource(ctx, &oauth2.Token{RefreshToken: r.PostFormValue("refresh_token")}).Token()
	if err == nil {
		_, err = a.inspect(ctx, provider, token, &v)
	}
	if err != nil {
		a.fail(w, http.StatusBadGateway, "refresh_failed", err.Error())
		return
	}
	v.Refreshed = true
	a.pages.Render(w, http.StatusOK, "result", "Your tokens are refreshed", v)
}

func (a *app) logout(w http.ResponseWriter, r *http.Request) {
	var endpoints struct {
		Logout string `json:"end_session_endpoint"`
	}
	provider, _, err := a.discover(oidc.ClientContext(r.Context(), a.client))
	if err == nil {
		err = provider.Claims(&endpoints)
	}
	if err != nil {
		a.fail(w, http.StatusBadGateway, "provider_unavailable", err.Error())
		return
	}
	query := url.Values{
		"id_token_hint":            {r.PostFormValue("id_token")},
		"post_logout_redirect_uri": {a.config.BaseURL + LoggedOutPath},
	}
	http.Redirect(w, r, endpoints.Logout+"?"+query.Encode(), http.StatusSeeOther)
}

func (a *app) loggedOut(w http.ResponseWriter, _ *http.Request) {
	a.pages.Render(w, http.StatusOK, "home", "You are logged out", a.view())
}
