package oidc

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/remote"
)

// A tokenResponse holds what we use of the token endpoint's reply.
type tokenResponse struct {
	IDToken     string `json:"id_token"`
	AccessToken string `json:"access_token"`
}

// Finish implements upstream.Redirector. Until the code has reached the provider, its errors leave the login open, so
// that the browser can bring the return again. After that, every error ends the attempt.
func (m *method) Finish(ctx context.Context, state upstream.State, ret upstream.Return) (*upstream.Identity, error) {
	var login loginState
	if err := json.Unmarshal(state, &login); err != nil || login.Issuer != m.issuer {
		return nil, upstream.Fail(upstream.Unknown, "the login was begun at another provider than the method has now")
	}
	if subtle.ConstantTimeCompare([]byte(ret.Segment), []byte(login.StateSuffix)) != 1 {
		return nil, upstream.Fail(upstream.Unverified, "the return does not have this login's state")
	}
	provider, err := m.metadata.Get(ctx)
	if err != nil {
		return nil, err
	}
	code, err := m.readCode(provider, ret.Params)
	if err != nil {
		return nil, err
	}
	// The keys are fetched first, so that no code is used up for a token that cannot be verified.
	if _, err := m.keys.current(ctx); err != nil {
		return nil, err
	}
	tokens, err := m.redeem(ctx, provider, login, code)
	if errors.Is(err, remote.ErrNotHandled) {
		return nil, err
	}
	if err != nil {
		return nil, asFailure(err)
	}
	token, err := m.verifyIDToken(ctx, login, tokens)
	if err != nil {
		return nil, upstream.AfterCompletion(asFailure(fmt.Errorf("the ID token: %w", err)))
	}
	identity, err := m.identify(ctx, provider, login, token, tokens.AccessToken)
	return identity, upstream.AfterCompletion(err)
}

// readCode returns the code of an authorization response, or the failure that the response reports.
func (s *service) readCode(provider *metadata, params url.Values) (string, error) {
	for _, name := range []string{"iss", "code", "error"} {
		if len(params[name]) > 1 {
			return "", upstream.Fail(upstream.Unverified, "the return has %s twice", name)
		}
	}
	// RFC 9207: this keeps another provider's code from being sent to this one.
	switch {
	case params.Has("iss") && params.Get("iss") != s.issuer:
		return "", upstream.Fail(upstream.Unverified, "the return names another issuer")
	case !params.Has("iss") && provider.SendsIssuer:
		return "", upstream.Fail(upstream.Unverified, "the return has no iss, which the provider says that it sends")
	case params.Has("error"):
		code := params.Get("error")
		return "", upstream.Fail(reasonForCode(code), "the provider returned %s", remote.DescribeErrorCode(code))
	case params.Get("code") == "":
		return "", upstream.Fail(upstream.Unverified, "the return has neither a code nor an error")
	}
	return params.Get("code"), nil
}

func (s *service) redeem(ctx context.Context, provider *metadata, login loginState, code string) (tokens tokenResponse, err error) {
	form := url.Values{
		"grant_type":    {string(oidc.GrantTypeCode)},
		"code":          {code},
		"redirect_uri":  {login.RedirectURI},
		"code_verifier": {login.Verifier},
	}
	body, err := s.postAsClient(ctx, provider, "token", provider.TokenEndpoint, form)
	if err != nil {
		return tokens, err
	}
	if err := wire.DecodeJSON(body, &tokens); err != nil {
		return tokens, fmt.Errorf("token: %w", err)
	}
	if tokens.IDToken == "" {
		return tokens, errors.New("token: the reply has no id_token")
	}
	return tokens, nil
}
