package op

import (
	"context"
	"net/http"

	"portvakt/internal/oauth"
)

func (p *Provider) revoke(w http.ResponseWriter, r *http.Request, c *call) error {
	return p.pass(w, r, revokePath, c, "token")
}

// revokeToken ends all the tokens of the login that gave this one. An unknown token is no error (RFC 7009).
func (p *Provider) revokeToken(ctx context.Context, c *call, text string) error {
	token, err := p.logins.FindToken(ctx, c.view, text)
	if err != nil || token == nil {
		return err
	}
	if token.Client.ID != c.client.ID {
		return oauth.Errorf(oauth.InvalidGrant, "the token was issued to another client")
	}
	return token.Revoke(ctx)
}
