package sampletown

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// A service is one application, with sessions of its own.
type service struct {
	*town
	id, name string
	scopes   []string

	sessionsMu sync.Mutex
	// sessions holds each browser's session, by the value of its cookie.
	sessions map[string]*session
}

// A session is what a service knows of someone who has logged in. The exported fields are claims of the ID token.
type session struct {
	Subject string `json:"sub"`
	SID     string `json:"sid"`
	Name    string `json:"name"`
	Number  string `json:"nin"`
	Over18  *bool  `json:"age_over_18"`

	idToken, accessToken string
}

type view struct {
	Links   []link
	Path    string
	Session *session
	// IsAgeCheck is set for the cinema, and Admitted says how its check went.
	IsAgeCheck, Admitted bool
	// APIAnswer is set for the library.
	APIAnswer string
	Error     string
}

func (s *service) path() string { return Path + s.id + "/" }

func (s *service) setCookie(w http.ResponseWriter, kind, value string) {
	http.SetCookie(w, &http.Cookie{Name: s.cookieName(kind), Value: value, Path: Path, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

func (s *service) cookie(r *http.Request, kind string) string {
	cookie, err := r.Cookie(s.cookieName(kind))
	if err != nil {
		return ""
	}
	return cookie.Value
}

func (s *service) cookieName(kind string) string { return "town_" + s.id + "_" + kind }

func (s *service) sessionOf(r *http.Request) *session {
	s.sessionsMu.Lock()
	defer s.sessionsMu.Unlock()
	return s.sessions[s.cookie(r, "session")]
}

func (s *service) endSessions(matches func(*session) bool) {
	s.sessionsMu.Lock()
	defer s.sessionsMu.Unlock()
	maps.DeleteFunc(s.sessions, func(_ string, current *session) bool { return matches(current) })
}

func (s *service) home(w http.ResponseWriter, r *http.Request) { s.show(w, r, http.StatusOK, nil) }

func (s *service) show(w http.ResponseWriter, r *http.Request, status int, problem error) {
	v := view{Links: s.links(r), Path: s.path(), Session: s.sessionOf(r), IsAgeCheck: slices.Contains(s.scopes, ageScope)}
	if problem != nil {
		v.Error = problem.Error()
	}
	if v.Session != nil {
		v.Admitted = v.Session.Over18 != nil && *v.Session.Over18
		if slices.Contains(s.scopes, APIScope) {
			v.APIAnswer = s.callAPI(r.Context(), v.Session.accessToken)
		}
	}
	s.pages.Render(w, status, "service", s.name, v)
}

func (s *service) oauth(provider *oidc.Provider) *oauth2.Config {
	endpoint := provider.Endpoint()
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	return &oauth2.Config{
		ClientID: s.id, ClientSecret: s.config.ClientSecret, Endpoint: endpoint,
		RedirectURL: s.config.BaseURL + s.path() + "callback", Scopes: append([]string{oidc.ScopeOpenID}, s.scopes...),
	}
}

func (s *service) login(w http.ResponseWriter, r *http.Request) {
	provider, err := s.discover(r.Context())
	if err != nil {
		s.show(w, r, http.StatusBadGateway, err)
		return
	}
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	s.setCookie(w, "login", state+"."+verifier)
	http.Redirect(w, r, s.oauth(provider).AuthCodeURL(state, oauth2.S256ChallengeOption(verifier)), http.StatusFound)
}

func (s *service) callback(w http.ResponseWriter, r *http.Request) {
	loggedIn, err := s.redeem(r)
	if err != nil {
		s.show(w, r, http.StatusBadRequest, err)
		return
	}
	id := rand.Text()
	s.sessionsMu.Lock()
	s.sessions[id] = loggedIn
	s.sessionsMu.Unlock()
	s.setCookie(w, "session", id)
	http.Redirect(w, r, s.path(), http.StatusSeeOther)
}

// redeem exchanges the code in the callback for tokens, and verifies the ID token.
func (s *service) redeem(r *http.Request) (*session, error) {
	query := r.URL.Query()
	state, verifier, _ := strings.Cut(s.cookie(r, "login"), ".")
	switch {
	case state == "" || query.Get("state") != state:
		return nil, errors.New("this login was not started in this browser")
	case query.Has("error"):
		return nil, fmt.Errorf("%s: %s", query.Get("error"), query.Get("error_description"))
	}
	ctx := oidc.ClientContext(r.Context(), s.client)
	provider, err := s.discover(ctx)
	if err != nil {
		return nil, err
	}
	token, err := s.oauth(provider).Exchange(ctx, query.Get("code"), oauth2.VerifierOption(verifier))
	if err != nil {
		return nil, fmt.Errorf("redeem the code: %w", err)
	}
	loggedIn := &session{accessToken: token.AccessToken}
	loggedIn.idToken, _ = token.Extra("id_token").(string)
	idToken, err := provider.Verifier(&oidc.Config{ClientID: s.id}).Verify(ctx, loggedIn.idToken)
	if err != nil {
		return nil, fmt.Errorf("verify the ID token: %w", err)
	}
	return loggedIn, idToken.Claims(loggedIn)
}

// logout ends the service's own session, and sends the browser to the provider, which tells the other services.
func (s *service) logout(w http.ResponseWriter, r *http.Request) {
	own := s.sessionOf(r)
	if own == nil {
		http.Redirect(w, r, s.path(), http.StatusSeeOther)
		return
	}
	s.endSessions(func(current *session) bool { return current == own })
	var endpoints struct {
		Logout string `json:"end_session_endpoint"`
	}
	provider, err := s.discover(r.Context())
	if err == nil {
		err = provider.Claims(&endpoints)
	}
	if err != nil {
		s.show(w, r, http.StatusBadGateway, err)
		return
	}
	http.Redirect(w, r, endpoints.Logout+"?"+url.Values{"id_token_hint": {own.idToken}}.Encode(), http.StatusSeeOther)
}

// backchannelLogout is called by the provider, and not by a browser.
func (s *service) backchannelLogout(w http.ResponseWriter, r *http.Request) {
	provider, err := s.discover(r.Context())
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	token, err := provider.Verifier(&oidc.Config{ClientID: s.id}).VerifyLogout(r.Context(), r.PostFormValue("logout_token"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	s.endSessions(func(current *session) bool { return current.SID == token.SessionID })
}
