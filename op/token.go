package op

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
)

type tokenResponse struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	IDToken      string `json:"id_token"`
	Scope        string `json:"scope"`
}

func (p *Provider) token(w http.ResponseWriter, r *http.Request, c *call) error {
	switch grant := c.params["grant_type"]; {
	case grant == "":
		return oauth.Errorf(oauth.InvalidRequest, "grant_type is missing")
	case grant != clients.CodeGrant && grant != clients.RefreshGrant && grant != clients.CIBAGrant:
		return oauth.Errorf(oauth.UnsupportedGrantType, "grant_type must be one that discovery lists")
	case !c.client.May(grant):
		return oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type %s", grant)
	case grant == clients.CIBAGrant:
		return p.collectBackchannel(w, r, c)
	}
	return p.pass(w, r, tokenPath, c, "grant_type", "code", "redirect_uri", "code_verifier", "refresh_token", "scope")
}

func (p *Provider) exchangeCode(ctx context.Context, c *call, req *oidc.AccessTokenRequest) (*tokenResponse, error) {
	return p.grant(ctx, c, func() (*login.Tokens, error) {
		return p.logins.Redeem(ctx, c.view, c.client, req.Code, req.RedirectURI, req.CodeVerifier)
	})
}

func (p *Provider) refresh(ctx context.Context, c *call, req *oidc.RefreshTokenRequest) (*tokenResponse, error) {
	return p.grant(ctx, c, func() (*login.Tokens, error) {
		return p.logins.Refresh(ctx, c.view, c.client, req.RefreshToken, strings.Fields(c.params["scope"]))
	})
}

// grant answers with the tokens that spend gives. What could fail is done first, so that a failure costs the client no code.
func (p *Provider) grant(ctx context.Context, c *call, spend func() (*login.Tokens, error)) (*tokenResponse, error) {
	encrypt, err := p.keyring.Encrypter(ctx, c.client, c.client.IDTokenEncryptionAlg, c.client.IDTokenEncryptionEnc, true)
	if err != nil {
		return nil, oauth.Errorf(oauth.TemporarilyUnavailable, "the ID token cannot be encrypted: %v", err)
	}
	if _, err := p.replica.Fresh(ctx); err != nil {
		return nil, err
	}
	if !p.replica.View().Keys.Signs(c.client.IDTokenSigningAlg) {
		return nil, fmt.Errorf("the client %s needs a key for %s; add it to keys.algorithms", c.client.ID, c.client.IDTokenSigningAlg)
	}
	tokens, err := spend()
	if err != nil {
		return nil, err
	}
	idToken, err := p.signIDToken(p.replica.View(), tokens.Login)
	if err == nil {
		idToken, err = encrypt(idToken)
	}
	if err != nil {
		return nil, fmt.Errorf("txn %s: %w", tokens.Txn, err)
	}
	return &tokenResponse{
		AccessToken: tokens.Access, TokenType: oidc.BearerToken, RefreshToken: tokens.Refresh, IDToken: idToken,
		ExpiresIn: int64(time.Until(tokens.AccessExpires.Time()).Round(time.Second).Seconds()),
		Scope:     strings.Join(tokens.Request.Ask.Scopes, " "),
	}, nil
}

func (p *Provider) signIDToken(view *cluster.View, l *login.Login) (string, error) {
	var amr any = []string{l.Grant.AMR}
	if l.Client.Profile == clients.Idfyed {
		amr = l.Grant.AMR
	}
	now := time.Now()
	token := claims.IDToken{
		Issuer: p.config.Issuer, Subject: l.Grant.Subject, Audience: l.Client.ID,
		IssuedAt: now.Unix(), Expires: now.Add(keys.TokenLifetime).Unix(), AuthTime: l.Grant.AuthTime.Time().Unix(),
		Nonce: l.Request.Nonce, ACR: l.Grant.ACR, Txn: l.Txn,
	}
	token.AMR, _ = json.Marshal(amr) // strings always encode
	payload, err := l.Grant.IDToken.With(token)
	if err != nil {
		return "", err
	}
	return view.Keys.Sign(l.Client.IDTokenSigningAlg, payload)
}
