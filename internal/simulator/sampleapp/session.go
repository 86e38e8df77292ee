package sampleapp

import (
	"net/http"
	"net/url"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// The handlers in this file serve the buttons on the result page.

func (a *app) refresh(w http.ResponseWriter, r *http.Request, key string, res result) {
	ctx := oidc.ClientContext(r.Context(), a.client)
	provider, client, err := a.discover(ctx)
	if err != nil {
		a.fail(w, http.StatusBadGateway, "provider_unavailable", err.Error())
		return
	}
	v := res.view
	token, err := client.TokenSource(ctx, &oauth2.Token{RefreshToken: v.RefreshToken}).Token()
	if err == nil {
		_, err = a.inspect(ctx, provider, token, &v)
	}
	if err != nil {
		a.showNewResult(w, r, a.failure("Your tokens are not refreshed", http.StatusBadGateway, "refresh_failed", err.Error()))
		return
	}
	v.Refreshed = true
	res.view = v
	res.title = "Your tokens are refreshed"
	a.keepResult(key, res)
	http.Redirect(w, r, v.Path, http.StatusSeeOther)
}

// logout takes the ID token from the form, so that it works after the result has expired too.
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
	a.dropResult(resultKey(r))
	query := url.Values{
		"id_token_hint":            {r.PostFormValue("id_token")},
		"post_logout_redirect_uri": {a.config.BaseURL + LoggedOutPath},
	}
	http.Redirect(w, r, endpoints.Logout+"?"+query.Encode(), http.StatusSeeOther)
}

func (a *app) loggedOut(w http.ResponseWriter, _ *http.Request) {
	a.pages.Render(w, http.StatusOK, "home", "You are logged out", a.view())
}
