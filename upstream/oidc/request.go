package oidc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
)

const (
	requestObjectLifetime = 5 * time.Minute
	// nonceLength is a multiple of four, and within the 43 characters that every certified provider is known to take.
	nonceLength = 40
	// levelPlaceholder stands for the name of the level that is asked for, in the value of a parameter.
	levelPlaceholder = "{level}"
)

// A loginState is the upstream.State of a login. It is stored, so its JSON names never change.
type loginState struct {
	Issuer      string `json:"issuer"`
	RedirectURI string `json:"redirect_uri"`
	// StateSuffix is our part of the parameter "state".
	StateSuffix string         `json:"state_suffix"`
	Nonce       string         `json:"nonce"`
	Verifier    string         `json:"verifier"`
	Started     time.Time      `json:"started"`
	MinLevel    upstream.Level `json:"min_level,omitempty"`
	Wants       upstream.Wants `json:"wants,omitempty"`
}

// Begin implements upstream.Redirector.
func (m *method) Begin(ctx context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	provider, err := m.metadata.Get(ctx)
	if err != nil {
		return upstream.Redirect{}, nil, asFailure(err)
	}
	login := loginState{
		Issuer: m.issuer, RedirectURI: req.ReturnURL,
		StateSuffix: randomBase64(len(req.StatePrefix)), Nonce: randomBase64(0)[:nonceLength], Verifier: randomBase64(0),
		Started: time.Now(), MinLevel: req.MinLevel, Wants: req.Wants,
	}
	address, err := m.authorizationURL(ctx, provider, req, login)
	if err != nil {
		return upstream.Redirect{}, nil, asFailure(err)
	}
	state, err := json.Marshal(login)
	if err != nil {
		return upstream.Redirect{}, nil, asFailure(err)
	}
	return upstream.Redirect{URL: address}, state, nil
}

// randomBase64 returns about fifty random letters and digits, to follow a prefix of this length. The length of the whole
// is then a multiple of four, which makes it valid Base64. Idfyed demands that of state and nonce.
func randomBase64(prefixLength int) string {
	text := rand.Text() + rand.Text()
	return text[:len(text)-(prefixLength+len(text))%4]
}

func (m *method) authorizationURL(ctx context.Context, provider *metadata, req upstream.Request, login loginState) (string, error) {
	params, err := m.requestParameters(provider, req, login)
	if err == nil && (m.signedRequest || provider.RequiresSignedRequest) {
		params, err = m.signRequest(provider, params)
	}
	if err == nil && (m.par || provider.RequiresPAR) {
		params, err = m.pushRequest(ctx, provider, params)
	}
	if err != nil {
		return "", err
	}
	separator := "?"
	if strings.Contains(provider.AuthorizationEndpoint, "?") {
		separator = "&"
	}
	return provider.AuthorizationEndpoint + separator + params.Encode(), nil
}

func (m *method) requestParameters(provider *metadata, req upstream.Request, login loginState) (url.Values, error) {
	params := url.Values{
		"client_id":             {m.clientID},
		"response_type":         {string(oidc.ResponseTypeCode)},
		"redirect_uri":          {login.RedirectURI},
		"scope":                 {strings.Join(m.scopesFor(req.Wants, provider), " ")},
		"state":                 {req.StatePrefix + login.StateSuffix},
		"nonce":                 {login.Nonce},
		"code_challenge":        {oidc.NewSHACodeChallenge(login.Verifier)},
		"code_challenge_method": {string(oidc.CodeChallengeMethodS256)},
		// The provider's own session must not let anyone in. max_age also obliges it to say when the person logged in.
		"prompt":  {oidc.PromptLogin},
		"max_age": {"0"},
	}
	if req.Language != "" {
		params.Set("ui_locales", req.Language)
	}
	acceptable, err := m.levels.acceptable(req.MinLevel, provider)
	if err != nil {
		return nil, err
	}
	var acrValues []string
	for _, level := range acceptable {
		acrValues = append(acrValues, m.levels.values[level][0])
	}
	if acrValues != nil && m.levels.claims[0] == "acr" {
		params.Set("acr_values", strings.Join(acrValues, " "))
	}

	// A method that proves no level still has to ask some providers for one.
	levelName := "substantial"
	if len(acceptable) > 0 {
		levelName = m.levels.name(acceptable[0])
	}
	for name, value := range m.parameters {
		params.Set(name, strings.ReplaceAll(value, levelPlaceholder, levelName))
	}
	return params, nil
}

// scopesFor returns the scopes that a login asks for.
func (m *method) scopesFor(wants upstream.Wants, provider *metadata) []string {
	scopes := slices.Clone(m.scopes)
	if scopes == nil {
		scopes = m.standardScopes(wants, provider)
	}
	if m.number.scope != "" {
		scopes = append(scopes, m.number.scope)
	}
	var distinct []string
	for _, scope := range scopes {
		if !slices.Contains(distinct, scope) {
			distinct = append(distinct, scope)
		}
	}
	return distinct
}

// standardScopes returns the scopes for a method that names none: those that give what the login wants, as far as the
// provider has them.
func (m *method) standardScopes(wants upstream.Wants, provider *metadata) []string {
	scopes := []string{oidc.ScopeOpenID}
	addIf := func(wanted bool, scope string) {
		if wanted && (provider.Scopes == nil || slices.Contains(provider.Scopes, scope)) {
			scopes = append(scopes, scope)
		}
	}
	// Without a scope of its own, the number comes with profile, or with a scope of the claim's name.
	guessesNumberScope := m.number.claims != nil && m.number.scope == ""
	addIf(guessesNumberScope || wants&(upstream.WantName|upstream.WantBirthdate|upstream.WantGender) != 0, oidc.ScopeProfile)
	addIf(wants.Has(upstream.WantEmail), oidc.ScopeEmail)
	addIf(wants.Has(upstream.WantPhone), oidc.ScopePhone)
	addIf(wants.Has(upstream.WantAddress), oidc.ScopeAddress)
	for _, claim := range m.number.claims {
		addIf(guessesNumberScope && provider.Scopes != nil, claim)
	}
	return scopes
}

// signRequest returns the parameters that carry params in a request object (RFC 9101).
func (s *service) signRequest(provider *metadata, params url.Values) (url.Values, error) {
	now := time.Now()
	// This is a map because the operator can add any parameter.
	claims := map[string]any{
		"iss": s.clientID, "aud": s.issuer, "jti": rand.Text(),
		"iat": now.Unix(), "nbf": now.Add(-clockSkew).Unix(), "exp": now.Add(requestObjectLifetime).Unix(),
	}
	for name := range params {
		claims[name] = params.Get(name)
		// These two are JSON in a request object, and not strings.
		if name == "max_age" || name == "claims" {
			claims[name] = json.RawMessage(params.Get(name))
		}
	}
	object, err := jwt.Sign(s.signingKeys.Current()[0], provider.RequestAlgorithms, "oauth-authz-req+jwt", claims)
	if err != nil {
		return nil, fmt.Errorf("the request object: %w", err)
	}
	// OpenID Connect Core, section 6.1, has these three outside the object too.
	return url.Values{
		"client_id": params["client_id"], "response_type": params["response_type"], "scope": params["scope"], "request": {object},
	}, nil
}

// pushRequest sends params to the provider (RFC 9126), and returns the parameters that refer to them.
func (s *service) pushRequest(ctx context.Context, provider *metadata, params url.Values) (url.Values, error) {
	if params.Has("request") {
		// Section 3 allows nothing beside a request object but the client's credentials.
		params = url.Values{"client_id": params["client_id"], "request": params["request"]}
	}
	body, err := s.postAsClient(ctx, provider, "par", provider.PAREndpoint, params)
	if err != nil {
		return nil, err
	}
	var reply struct {
		RequestURI string `json:"request_uri"`
	}
	if err := wire.DecodeJSON(body, &reply); err != nil {
		return nil, fmt.Errorf("par: %w", err)
	}
	const maxRequestURIBytes = 2048
	if reply.RequestURI == "" || len(reply.RequestURI) > maxRequestURIBytes {
		return nil, errors.New("par: the reply has no usable request_uri")
	}
	return url.Values{"client_id": {s.clientID}, "request_uri": {reply.RequestURI}}, nil
}
