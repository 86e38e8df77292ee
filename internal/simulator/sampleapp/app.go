// Package sampleapp is the relying party that `op demo` and `op try` run. It requests logins and signatures from
// an OpenID Provider with an ordinary client library, and shows what it receives.
package sampleapp

import (
	"context"
	"crypto/ecdsa"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"portvakt/internal/simulator/page"
)

const (
	// CallbackPath is the redirect URI's path, under the base URL.
	CallbackPath = "/callback"
	// LoggedOutPath is where the provider sends the browser after a logout.
	LoggedOutPath = "/logged-out"

	cookiePrefix = "sample_login_"
	loginSeconds = 30 * 60
)

//go:embed pages.html
var pages string

// Config describes the application and its provider.
type Config struct {
	Issuer string
	// BaseURL is the application's own address, without a path.
	BaseURL                string
	ClientID, ClientSecret string
	// Key is the P-256 key that signs the JWT in a signature request. If it is nil, the application offers no
	// signing.
	Key *ecdsa.PrivateKey
	// Methods are the login methods that get a button each. One more button lets the person choose at the provider.
	Methods []string
	// Scopes are requested in addition to openid.
	Scopes []string
	// PhoneURL is the simulated phone, if there is one.
	PhoneURL string
	// TownURL is the sample town, if there is one.
	TownURL string
	// Transport is used for calls to the provider. If it is nil, http.DefaultTransport is used.
	Transport http.RoundTripper
}

type app struct {
	config Config
	pages  *page.Set
	client *http.Client

	mu       sync.Mutex
	provider *oidc.Provider

	resultsMu sync.Mutex
	results   map[string]result
}

// New returns the application. It first contacts the provider when someone
// logs in, so the two can start in either order.
func New(c Config) http.Handler {
	c.BaseURL = strings.TrimSuffix(c.BaseURL, "/")
	if !slices.Contains(c.Scopes, oidc.ScopeOpenID) {
		c.Scopes = append([]string{oidc.ScopeOpenID}, c.Scopes...)
	}
	a := &app{
		config:  c,
		pages:   page.New("Sample application", pages),
		client:  &http.Client{Timeout: 15 * time.Second, Transport: c.Transport},
		results: map[string]result{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", a.home)
	mux.HandleFunc("GET /login", a.login)
	if c.Key != nil {
		mux.HandleFunc("GET "+signPath, a.login)
	}
	mux.HandleFunc("GET "+CallbackPath, a.callback)
	mux.HandleFunc("GET "+resultPath+"{id}", a.withResult(a.showResult))
	mux.HandleFunc("POST "+resultPath+"{id}/refresh", a.withResult(a.refresh))
	mux.HandleFunc("POST "+resultPath+"{id}/logout", a.logout)
	mux.HandleFunc("GET "+LoggedOutPath, a.loggedOut)
	return mux
}

func (a *app) home(w http.ResponseWriter, _ *http.Request) {
	a.pages.Render(w, http.StatusOK, "home", "Try a login", a.view())
}

// discover returns the provider and the OAuth client's configuration. The discovery document is fetched only
// once.
func (a *app) discover(ctx context.Context) (*oidc.Provider, *oauth2.Config, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.provider == nil {
		provider, err := oidc.NewProvider(ctx, a.config.Issuer)
		if err != nil {
			return nil, nil, fmt.Errorf("discover the provider: %w", err)
		}
		a.provider = provider
	}
	// Without an explicit AuthStyle the library tries both, and so sends a refused code a second time.
	endpoint := a.provider.Endpoint()
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if a.config.ClientSecret == "" {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return a.provider, &oauth2.Config{
		ClientID: a.config.ClientID, ClientSecret: a.config.ClientSecret, Endpoint: endpoint,
		RedirectURL: a.config.BaseURL + CallbackPath, Scopes: a.config.Scopes,
	}, nil
}

// login redirects the browser to the provider. At signPath it asks for a signature too.
func (a *app) login(w http.ResponseWriter, r *http.Request) {
	_, client, err := a.discover(oidc.ClientContext(r.Context(), a.client))
	if err != nil {
		a.fail(w, http.StatusBadGateway, "provider_unavailable", err.Error())
		return
	}
	state, nonce, verifier := rand.Text(), rand.Text(), oauth2.GenerateVerifier()
	options := []oauth2.AuthCodeOption{oidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier)}
	query := r.URL.Query()
	if method := query.Get("method"); method != "" {
		options = append(options, oauth2.SetAuthURLParam("acr_values", "method:"+method))
	}
	for _, name := range []string{"login_hint", "ui_locales"} {
		if query.Has(name) {
			options = append(options, oauth2.SetAuthURLParam(name, query.Get(name)))
		}
	}
	// The cookie holds what the callback needs: the nonce, the PKCE verifier, and signPath if this is a signing.
	cookieValue := nonce + "." + verifier
	if r.URL.Path == signPath {
		more, err := a.signOptions(nonce)
		if err != nil {
			a.fail(w, http.StatusInternalServerError, "signing_failed", err.Error())
			return
		}
		options = append(options, more...)
		cookieValue += signPath
	}
	// Each login has a cookie of its own, so that tabs do not clash.
	a.setCookie(w, cookiePrefix+state, CallbackPath, cookieValue, loginSeconds)
	http.Redirect(w, r, client.AuthCodeURL(state, options...), http.StatusFound)
}

func (a *app) setCookie(w http.ResponseWriter, name, path, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: path, MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(a.config.BaseURL, "https:"),
	})
}

func (a *app) callback(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	cookie, err := r.Cookie(cookiePrefix + query.Get("state"))
	if err != nil {
		a.showNewResult(w, r, a.failure("There is no such login", http.StatusBadRequest, "unknown_state",
			"This login is already finished, or was not started in this browser."))
		return
	}
	a.setCookie(w, cookie.Name, CallbackPath, "", -1)
	cookieValue, signing := strings.CutSuffix(cookie.Value, signPath)
	nonce, verifier, _ := strings.Cut(cookieValue, ".")
	success, failure := "You are logged in", "You are not logged in"
	if signing {
		success, failure = "You have signed", "Nothing is signed"
	}
	if query.Has("iss") && query.Get("iss") != a.config.Issuer {
		a.showNewResult(w, r, a.failure(failure, http.StatusBadRequest, "wrong_issuer", "The response comes from another provider."))
		return
	}
	if query.Has("error") {
		a.showNewResult(w, r, a.failure(failure, http.StatusOK, query.Get("error"), query.Get("error_description")))
		return
	}
	v := a.view()
	idToken, err := a.redeem(oidc.ClientContext(r.Context(), a.client), query.Get("code"), nonce, verifier, &v)
	if err == nil && signing {
		v.Signed, err = checkSignature(idToken)
	}
	if err != nil {
		a.showNewResult(w, r, a.failure(failure, http.StatusBadGateway, "login_failed", err.Error()))
		return
	}
	a.showNewResult(w, r, result{status: http.StatusOK, template: "result", title: success, view: v})
}

// redeem exchanges the code for tokens, verifies them, and fills v with their contents.
func (a *app) redeem(ctx context.Context, code, nonce, verifier string, v *view) (*oidc.IDToken, error) {
	provider, client, err := a.discover(ctx)
	if err != nil {
		return nil, err
	}
	token, err := client.Exchange(ctx, code, oauth2.VerifierOption(verifier))
	if err != nil {
		return nil, fmt.Errorf("redeem the code: %w", err)
	}
	idToken, err := a.inspect(ctx, provider, token, v)
	if err == nil && idToken.Nonce != nonce {
		return nil, errors.New("the ID token has another login's nonce")
	}
	return idToken, err
}

// inspect verifies the ID token, and fills v with what the tokens say.
func (a *app) inspect(ctx context.Context, provider *oidc.Provider, token *oauth2.Token, v *view) (*oidc.IDToken, error) {
	raw, _ := token.Extra("id_token").(string)
	idToken, err := provider.Verifier(&oidc.Config{ClientID: a.config.ClientID}).Verify(ctx, raw)
	if err != nil {
		return nil, fmt.Errorf("verify the ID token: %w", err)
	}
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		return nil, fmt.Errorf("fetch userinfo: %w", err)
	}
	if info.Subject != idToken.Subject {
		return nil, errors.New("userinfo is about someone else than the ID token")
	}
	v.IDToken = raw
	v.RefreshToken = token.RefreshToken
	v.Sections, err = sections(raw, idToken, info)
	return idToken, err
}

// fail shows an error in answer to a request that is safe to repeat.
func (a *app) fail(w http.ResponseWriter, status int, code, description string) {
	res := a.failure("Something went wrong", status, code, description)
	a.pages.Render(w, res.status, res.template, res.title, res.view)
}

func (a *app) failure(title string, status int, code, description string) result {
	v := a.view()
	v.Error = code
	v.Description = description
	return result{status: status, template: "failure", title: title, view: v}
}
