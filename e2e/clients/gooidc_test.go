package clients

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// logInWithGoOIDC is the manual's example. visit stands for the browser: it goes to an address, and brings back a query.
func logInWithGoOIDC(ctx context.Context, issuer, secret, appURL string, visit func(string) url.Values) (*oidc.IDToken, error) {
	provider, err := oidc.NewProvider(ctx, issuer)
	if err != nil {
		return nil, err
	}
	config := oauth2.Config{
		ClientID: "go-app", ClientSecret: secret, Endpoint: provider.Endpoint(),
		RedirectURL: appURL + "/callback", Scopes: []string{oidc.ScopeOpenID, "profile", "nin"},
	}
	state, nonce, verifier := rand.Text(), rand.Text(), oauth2.GenerateVerifier()
	answer := visit(config.AuthCodeURL(state, oidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier)))
	if answer.Get("state") != state || answer.Has("error") {
		return nil, errors.New("the login failed")
	}
	token, err := config.Exchange(ctx, answer.Get("code"), oauth2.VerifierOption(verifier))
	if err != nil {
		return nil, err
	}
	raw, _ := token.Extra("id_token").(string)
	idToken, err := provider.Verifier(&oidc.Config{ClientID: config.ClientID}).Verify(ctx, raw)
	if err == nil && idToken.Nonce != nonce {
		return nil, errors.New("the ID token is another login's")
	}
	return idToken, err
}

func TestGoOIDC(t *testing.T) {
	const appURL = "http://127.0.0.1:9"
	w := start(t, documentedClient(t, "go-app", appURL))
	idToken, err := logInWithGoOIDC(t.Context(), w.Issuer, harness.Secret, appURL, func(address string) url.Values {
		return w.Approve(t, harness.NewBrowser(t).Get(address), "accents").Response
	})
	assert.Check(t, err)
	var claims object
	assert.Check(t, idToken.Claims(&claims))
	wantMembers(t, claims, accents)
}
