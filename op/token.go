package op

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/request"
)

// token serves the token endpoint.
func (p *Provider) token(w http.ResponseWriter, r *http.Request, c *clientRequest) (err error) {
	ctx := r.Context()
	params := c.params
	var issueTokens func(by grant.Caller) (*grant.Tokens, error)
	switch grantType := params["grant_type"]; {
	case grantType == "":
		err = oauth.Errorf(oauth.InvalidRequest, "grant_type is missing")
	case grantType != clients.CodeGrant && grantType != clients.RefreshGrant && grantType != clients.CIBAGrant:
		err = oauth.Errorf(oauth.UnsupportedGrantType, "grant_type must be one that discovery lists")
	case !c.client.HasGrantType(grantType):
		err = oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type %s", grantType).
			WithSettingHint("grant_types")
	case grantType == clients.CodeGrant:
		err = c.require("code", "redirect_uri")
		issueTokens = func(by grant.Caller) (*grant.Tokens, error) {
			return p.grants.Redeem(ctx, by, params["code"], params["redirect_uri"], params["code_verifier"])
		}
	case grantType == clients.RefreshGrant:
		err = c.require("refresh_token")
		issueTokens = func(by grant.Caller) (*grant.Tokens, error) {
			return p.grants.Refresh(ctx, by, params["refresh_token"], strings.Fields(params["scope"]))
		}
	case params["auth_req_id"] == "":
		err = oauth.Errorf(oauth.InvalidRequest, "auth_req_id is missing")
	default:
		issueTokens = func(by grant.Caller) (*grant.Tokens, error) { return p.pollBackchannel(ctx, by, params["auth_req_id"]) }
	}
	if err != nil {
		return err
	}
	resources, err := request.Resources(p.config, c.client, params)
	if err != nil {
		return err
	}
	key, err := p.verifyDPoPKey(r, c)
	if err != nil {
		return err
	}
	if key == "" && c.client.RequiresDPoP() {
		return oauth.Errorf(oauth.InvalidRequest, "this client must send a proof in the header DPoP").
			WithSettingHint(c.client.SettingThatRequires("dpop_bound_access_tokens"))
	}
	caller := grant.Caller{View: c.view, Client: c.client, DPoPKey: key, Resources: resources}
	response, err := p.tokenResponse(ctx, c, caller, issueTokens)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, response)
}

// tokenResponse calls issueTokens, which uses up the client's code or refresh token, and adds an ID token. Whatever could
// stop a token from being signed or encrypted is checked first, so that such a failure does not cost the client its code.
func (p *Provider) tokenResponse(
	ctx context.Context, c *clientRequest, caller grant.Caller, issueTokens func(by grant.Caller) (*grant.Tokens, error),
) (*oidc.AccessTokenResponse, error) {
	encrypt, err := p.keyring.Encrypter(ctx, c.client, c.client.IDTokenEncryptionAlg, c.client.IDTokenEncryptionEnc, true)
	if err != nil {
		return nil, oauth.Errorf(oauth.TemporarilyUnavailable, "the ID token cannot be encrypted: %v", err).
			WithSettingHint("jwks_uri")
	}
	if _, err := p.replica.FreshView(ctx); err != nil {
		return nil, err
	}
	algorithms := []string{c.client.IDTokenSigningAlg}
	if len(c.client.APIs) > 0 {
		algorithms = append(algorithms, c.client.AccessTokenSigningAlg(p.config.Keys.Algorithms))
	}
	for _, algorithm := range algorithms {
		if !p.replica.View().Keys.Signs(algorithm) {
			return nil, fmt.Errorf("the client %s needs a key for %s; add it to keys.algorithms", c.client.ID, algorithm)
		}
	}
	tokens, err := issueTokens(caller)
	if err != nil {
		return nil, err
	}
	if err := p.grants.SignAccessToken(p.replica.View(), tokens); err != nil {
		return nil, fmt.Errorf("txn %s: %w", tokens.Txn, err)
	}
	idToken, err := p.signIDToken(p.replica.View(), tokens)
	if err == nil {
		idToken, err = encrypt(idToken)
	}
	if err != nil {
		return nil, fmt.Errorf("txn %s: %w", tokens.Txn, err)
	}
	return &oidc.AccessTokenResponse{
		AccessToken: tokens.AccessToken, TokenType: tokenType(caller.DPoPKey), RefreshToken: tokens.RefreshToken, IDToken: idToken,
		ExpiresIn: uint64(max(1, time.Until(tokens.AccessExpires.Time()).Round(time.Second).Seconds())),
		Scope:     tokens.Request.AsRequested(tokens.Access.Scopes),
	}, nil
}

// signIDToken returns the signed ID token that goes with tokens.
func (p *Provider) signIDToken(view *cluster.View, tokens *grant.Tokens) (string, error) {
	now := time.Now()
	// oidc.NewIDTokenClaims is not used, because it adds azp and client_id.
	idToken := &oidc.IDTokenClaims{
		TokenClaims: oidc.TokenClaims{
			Issuer:     p.config.Issuer,
			Subject:    tokens.Grant.Subject,
			IssuedAt:   oidc.FromTime(now),
			Expiration: oidc.FromTime(now.Add(keys.TokenLifetime)),
			AuthTime:   oidc.FromTime(tokens.Grant.AuthTime.Time()),
			Nonce:      tokens.Request.Nonce,

			AuthenticationContextClassReference: tokens.Grant.ACR,
		},
		SessionID: tokens.Grant.SID,
		Claims:    tokens.Access.IDToken.CustomClaims(),
	}
	idToken.Claims["txn"] = tokens.Txn
	// The library's fields for aud and amr are always written as arrays. Our clients get aud as a string, and those with
	// the Idfyed profile get amr as one too.
	idToken.Claims["aud"] = tokens.Client.ID
	if tokens.Client.Profile == clients.Idfyed {
		idToken.Claims["amr"] = tokens.Grant.AMR
	} else {
		idToken.AuthenticationMethodsReferences = []string{tokens.Grant.AMR}
	}
	payload, err := json.Marshal(idToken)
	if err != nil {
		return "", fmt.Errorf("encoding claims: %w", err)
	}
	return view.Keys.Sign(tokens.Client.IDTokenSigningAlg, payload)
}
