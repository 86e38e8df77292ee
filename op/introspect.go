package op

import (
	"context"
	"net/http"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/oauth"
)

type introspection struct {
	Active    bool     `json:"active"`
	TokenType string   `json:"token_type,omitempty"`
	Scope     string   `json:"scope,omitempty"`
	ClientID  string   `json:"client_id,omitempty"`
	Issuer    string   `json:"iss,omitempty"`
	Subject   string   `json:"sub,omitempty"`
	Audience  string   `json:"aud,omitempty"`
	Expires   int64    `json:"exp,omitempty"`
	AuthTime  int64    `json:"auth_time,omitempty"`
	AMR       []string `json:"amr,omitempty"`
	ACR       string   `json:"acr,omitempty"`
	Txn       string   `json:"txn,omitempty"`
}

func (p *Provider) introspect(w http.ResponseWriter, r *http.Request, c *call) error {
	if c.client.IsPublic() {
		w.Header().Set("WWW-Authenticate", `Basic realm="clients"`)
		return oauth.Errorf(oauth.InvalidClient, "introspection is only for clients that authenticate")
	}
	return p.pass(w, r, introspectPath, c, "token")
}

// describeToken tells a client of its own tokens, and of nobody else's.
func (p *Provider) describeToken(ctx context.Context, c *call, text string) (introspection, error) {
	token, err := p.logins.FindToken(ctx, c.view, text)
	if err != nil || token == nil || !token.Active || token.Client.ID != c.client.ID {
		return introspection{}, err
	}
	answer := introspection{
		Active: true, Scope: strings.Join(token.Request.Ask.Scopes, " "), ClientID: c.client.ID,
		Issuer: p.config.Issuer, Subject: token.Grant.Subject, Audience: c.client.ID, Expires: token.Expires.Time().Unix(),
		AuthTime: token.Grant.AuthTime.Time().Unix(), AMR: []string{token.Grant.AMR}, ACR: token.Grant.ACR, Txn: token.Txn,
	}
	if !token.IsRefresh {
		answer.TokenType = oidc.BearerToken
	}
	return answer, nil
}
