package main

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/md5"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"portvakt/e2e/internal/harness"
)

const (
	// eapiURL is never contacted. The driver answers for it, so that no simulator's work is measured.
	eapiURL = "http://127.0.0.1:9/eapi"
	eapiKey = "a-key-for-the-benchmark"

	requestTimeout = 30 * time.Second

	usualPerson = "199001012385"
	otherPerson = "197902069272"
)

// A driver plays the browser, the application and EAPI, against any provider.
type driver struct {
	issuer    string
	transport *http.Transport
	// clientCtx carries the HTTP client for the application's own calls, as go-oidc and oauth2 expect.
	clientCtx context.Context
	oauth     oauth2.Config
	verifier  *oidc.IDTokenVerifier
}

// newDriver waits until the provider answers, and returns a driver for one of its clients.
func (r *run) newDriver(issuer, clientID string) *driver {
	d := &driver{issuer: issuer, transport: &http.Transport{MaxIdleConnsPerHost: 2000}}
	d.clientCtx = oidc.ClientContext(context.Background(), &http.Client{Transport: d.transport, Timeout: requestTimeout})
	var provider *oidc.Provider
	harness.Eventually(r, issuer+" to answer", func() bool {
		provider, _ = oidc.NewProvider(d.clientCtx, issuer)
		return provider != nil
	})
	d.oauth = oauth2.Config{
		ClientID: clientID, ClientSecret: harness.Secret,
		Endpoint: provider.Endpoint(), RedirectURL: harness.RedirectURI, Scopes: []string{"openid"},
	}
	d.oauth.Endpoint.AuthStyle = oauth2.AuthStyleInHeader
	d.verifier = provider.Verifier(&oidc.Config{ClientID: clientID})
	return d
}

// newBrowser returns a client that keeps cookies and does not follow redirects.
func newBrowser(transport http.RoundTripper) *http.Client {
	jar, _ := cookiejar.New(nil) // it has no error without options
	return &http.Client{
		Transport: transport, Jar: jar, Timeout: requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// An authRequest is one authorization request, and what the application remembers of it.
type authRequest struct{ address, state, nonce, verifier string }

func (d *driver) newAuthRequest() authRequest {
	req := authRequest{state: rand.Text(), nonce: rand.Text(), verifier: oauth2.GenerateVerifier()}
	req.address = d.oauth.AuthCodeURL(req.state, oidc.Nonce(req.nonce), oauth2.S256ChallengeOption(req.verifier))
	return req
}

// logIn makes one whole login in a new browser, and verifies its ID token.
func (d *driver) logIn(person string) (*oauth2.Token, error) {
	req := d.newAuthRequest()
	code, err := d.authorize(req, person)
	if err != nil {
		return nil, err
	}
	return d.redeem(req, code)
}

// redeem exchanges a code for tokens, and verifies the ID token.
func (d *driver) redeem(req authRequest, code string) (*oauth2.Token, error) {
	tokens, err := d.oauth.Exchange(d.clientCtx, code, oauth2.VerifierOption(req.verifier))
	if err != nil {
		return nil, fmt.Errorf("redeeming the code: %w", err)
	}
	return tokens, d.verify(req, idTokenOf(tokens))
}

func idTokenOf(tokens *oauth2.Token) string {
	raw, _ := tokens.Extra("id_token").(string)
	return raw
}

func (d *driver) verify(req authRequest, idToken string) error {
	token, err := d.verifier.Verify(d.clientCtx, idToken)
	if err == nil && token.Nonce != req.nonce {
		err = errors.New("the nonce is wrong")
	}
	return err
}

// authorize takes a new browser from the request to its code.
func (d *driver) authorize(req authRequest, person string) (code string, err error) {
	browser := newBrowser(d.transport)
	at, err := follow(browser, req.address, nil)
	for hops := 0; err == nil && !strings.HasPrefix(at.String(), harness.RedirectURI); hops++ {
		switch {
		case hops > 8:
			err = errors.New("too many redirects")
		case strings.HasPrefix(at.String(), eapiURL):
			request := at.Query()
			at, err = follow(browser, request.Get("auth_returnlink"), eapiResponse(request, person))
		default:
			at, err = follow(browser, at.String(), nil)
		}
	}
	if err != nil {
		return "", err
	}
	if at.Query().Get("state") != req.state {
		return "", errors.New("the state is wrong")
	}
	return at.Query().Get("code"), nil
}

// follow returns where a request is redirected to.
func follow(browser *http.Client, address string, form url.Values) (*url.URL, error) {
	body, to, err := fetch(browser, address, form)
	if err == nil && to == nil {
		// The attributes of <main> say which page it is, and for what reason.
		page := body[max(0, bytes.Index(body, []byte("<main"))):]
		err = fmt.Errorf("want a redirect, got %.200s", page)
	}
	return to, err
}

// fetch is a GET, or a POST if there is a form. If the response redirects, to is its target.
func fetch(browser *http.Client, address string, form url.Values) (body []byte, to *url.URL, err error) {
	var resp *http.Response
	if form == nil {
		resp, err = browser.Get(address)
	} else {
		resp, err = browser.PostForm(address, form)
	}
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()
	body, err = io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode >= http.StatusBadRequest {
		err = fmt.Errorf("%s answered %s", resp.Request.URL.Path, resp.Status)
	}
	to, _ = resp.Location() // most answers have none
	return body, to, err
}

// eapiResponse is the signed form that EAPI posts back when person has logged in.
func eapiResponse(request url.Values, person string) url.Values {
	response := url.Values{"RelayState": request["RelayState"]}
	var signed []string
	// In the order that the MAC wants.
	for _, pair := range [][2]string{
		{"auth_a_givenname", "Test"}, {"auth_a_surname", "Person"}, {"auth_authnmethod", "bankid"},
		{"auth_inresponseto", request.Get("auth_requestid")}, {"auth_userid", person},
	} {
		response.Set(pair[0], pair[1])
		signed = append(signed, pair[0]+"="+pair[1])
	}
	mac := hmac.New(md5.New, []byte(eapiKey))
	mac.Write([]byte(strings.Join(signed, "&")))
	response.Set("mac", strings.ToUpper(hex.EncodeToString(mac.Sum(nil))))
	return response
}
