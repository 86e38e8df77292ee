package op

import (
	"net/http"

	"portvakt/internal/oauth"
)

// revoke ends all the tokens of the login that gave this one. An unknown token is no error (RFC 7009).
func (p *Provider) revoke(w http.ResponseWriter, r *http.Request, c *call) error {
	token, err := p.namedToken(r, c)
	switch {
	case token == nil:
	case token.Client.ID != c.client.ID:
		err = oauth.Errorf(oauth.InvalidGrant, "the token was issued to another client")
	default:
		err = token.Revoke(r.Context())
	}
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct{}{})
}
