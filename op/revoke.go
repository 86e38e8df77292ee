package op

import (
	"net/http"

	"portvakt/internal/oauth"
)

// revoke serves token revocation (RFC 7009). It revokes every token of the login that the given token came from. An
// unknown token is not an error.
func (p *Provider) revoke(w http.ResponseWriter, r *http.Request, c *clientRequest) error {
	token, err := p.findTokenParam(r, c)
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
