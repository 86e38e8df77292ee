package harness

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"portvakt/internal/testonly/assert"
)

// An App is an application built on coreos/go-oidc. It is safe for concurrent use.
type App struct {
	OAuth    oauth2.Config
	Provider *oidc.Provider
	Verifier *oidc.IDTokenVerifier
	// HTTP makes the application's own calls.
	HTTP *http.Client

	world *World
}

// App returns the application of a client that has Secret and RedirectURI.
func (w *World) App(t T, clientID string) *App {
	t.Helper()
	return w.AppWith(t, clientID, &http.Client{Timeout: Timeout})
}

// AppWith is like App, but uses the given HTTP client, such as one that trusts a test certificate.
func (w *World) AppWith(t T, clientID string, client *http.Client) *App {
	t.Helper()
	provider, err := oidc.NewProvider(oidc.ClientContext(context.Background(), client), w.Issuer)
	assert.Check(t, err)
	endpoint := provider.Endpoint()
	// Left to guess, the library would send a refused request twice.
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	return &App{
		OAuth: oauth2.Config{
			ClientID: clientID, ClientSecret: Secret, Endpoint: endpoint, RedirectURL: RedirectURI, Scopes: []string{"openid"},
		},
		Provider: provider,
		Verifier: provider.Verifier(&oidc.Config{ClientID: clientID}),
		HTTP:     client,
		world:    w,
	}
}

// A Request is one authorization request, and what the application remembers of it.
type Request struct {
	Params   url.Values
	Verifier string

	app *App
}

// Request returns a request with a state, a nonce and PKCE. params are names and values in turn; an empty value removes one.
func (a *App) Request(params ...string) *Request {
	r := &Request{Verifier: oauth2.GenerateVerifier(), app: a}
	u, _ := url.Parse(a.OAuth.AuthCodeURL(rand.Text(), oidc.Nonce(rand.Text()), oauth2.S256ChallengeOption(r.Verifier)))
	r.Params = u.Query()
	for i := 0; i < len(params); i += 2 {
		name, value := params[i], params[i+1]
		if value == "" {
			r.Params.Del(name)
		} else {
			r.Params.Set(name, value)
		}
	}
	return r
}

// URL is where to send the browser.
func (r *Request) URL() string { return r.app.OAuth.Endpoint.AuthURL + "?" + r.Params.Encode() }

// AuthResponse returns the parameters of the authorization response. It fails the test
// unless the browser has arrived at the application, with the right state and iss.
func (r *Request) AuthResponse(t T, page *Page) url.Values {
	t.Helper()
	if page.Response == nil {
		t.Fatalf("want to be at the application, got %s", page)
	}
	if page.Response.Get("state") != r.Params.Get("state") || page.Response.Get("iss") != r.app.world.Issuer {
		t.Fatalf("the response has the wrong state or iss: %v", page.Response)
	}
	return page.Response
}

// Code returns the code of the authorization response, and fails the test if there is none.
func (r *Request) Code(t T, page *Page) string {
	t.Helper()
	answer := r.AuthResponse(t, page)
	if answer.Get("code") == "" {
		t.Fatalf("want a code, got %v", answer)
	}
	return answer.Get("code")
}

// Tokens is a token response, with the claims of its verified ID token.
type Tokens struct {
	*oauth2.Token
	IDToken string
	Claims  map[string]any
}

// Exchange redeems a code, and verifies the ID token and its nonce.
func (r *Request) Exchange(t T, code string) *Tokens {
	t.Helper()
	ctx := oidc.ClientContext(context.Background(), r.app.HTTP)
	var options []oauth2.AuthCodeOption
	if r.Params.Has("code_challenge") {
		options = append(options, oauth2.VerifierOption(r.Verifier))
	}
	token, err := r.app.OAuth.Exchange(ctx, code, options...)
	assert.Check(t, err)
	tokens := &Tokens{Token: token}
	tokens.IDToken, _ = token.Extra("id_token").(string)
	verified, err := r.app.Verifier.Verify(ctx, tokens.IDToken)
	assert.Check(t, err)
	if verified.Nonce != r.Params.Get("nonce") {
		t.Fatalf("the ID token has the nonce %q, want %q", verified.Nonce, r.Params.Get("nonce"))
	}
	assert.Check(t, verified.Claims(&tokens.Claims))
	return tokens
}

// Finish redeems the code that the browser has brought to the application.
func (r *Request) Finish(t T, page *Page) *Tokens {
	t.Helper()
	return r.Exchange(t, r.Code(t, page))
}

// Login logs a test person in, in a new browser. If person is "", the simulator picks the first who can use the method.
func (a *App) Login(t T, method, person string, params ...string) *Tokens {
	t.Helper()
	r := a.Request(append([]string{"acr_values", "method:" + method}, params...)...)
	firstPage := NewBrowser(t).Get(r.URL())
	lastPage := a.world.Approve(t, firstPage, person)
	return r.Finish(t, lastPage)
}

// A Reply is a response from an endpoint that applications call directly, such as /token.
type Reply struct {
	Status int
	Header http.Header
	Body   string
	// JSON is nil unless the body is an object.
	JSON map[string]any
}

// Text returns a string member of the JSON body, or "" if there is none.
func (r Reply) Text(name string) string {
	text, _ := r.JSON[name].(string)
	return text
}

// Post sends a form to a path under the issuer, with HTTP Basic if the application has a secret.
func (a *App) Post(t T, path string, form url.Values) Reply {
	t.Helper()
	req, err := http.NewRequest(http.MethodPost, strings.TrimSuffix(a.world.Issuer, "/")+path, strings.NewReader(form.Encode()))
	assert.Check(t, err)
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if a.OAuth.ClientSecret != "" {
		req.SetBasicAuth(url.QueryEscape(a.OAuth.ClientID), url.QueryEscape(a.OAuth.ClientSecret))
	}
	return a.Do(t, req)
}

// Userinfo calls the userinfo endpoint with an access token.
func (a *App) Userinfo(t T, accessToken string) Reply {
	t.Helper()
	req, err := http.NewRequest(http.MethodGet, a.Provider.UserInfoEndpoint(), nil)
	assert.Check(t, err)
	req.Header.Set("Authorization", "Bearer "+accessToken)
	return a.Do(t, req)
}

// Do sends any request.
func (a *App) Do(t T, req *http.Request) Reply {
	t.Helper()
	resp, err := a.HTTP.Do(req)
	assert.Check(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	assert.Check(t, err)
	reply := Reply{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}
	_ = json.Unmarshal(body, &reply.JSON) // not every body is JSON
	return reply
}
