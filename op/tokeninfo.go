package op

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/claims"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
)

// tokeninfo shows the claims of a valid ID token, for debugging. It does not use the database.
func (p *Provider) tokeninfo(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r)
	if err != nil {
		return err
	}
	if params["id_token"] == "" {
		return oauth.Errorf(oauth.InvalidRequest, "id_token is missing")
	}
	body, err := p.describeIDToken(p.replica.View(), params["id_token"])
	if err != nil {
		return oauth.Errorf(oauth.InvalidToken, "id_token is refused: %v", err).WithStatus(http.StatusBadRequest)
	}
	return writeJSON(w, http.StatusOK, body)
}

// describeIDToken verifies an ID token, and returns its claims together with kid and alg from its header. Its errors
// are safe to show to a client.
func (p *Provider) describeIDToken(view *cluster.View, text string) (json.RawMessage, error) {
	payload, header, err := view.Keys.Verify(text)
	if err != nil {
		return nil, err
	}
	token, err := claims.ParseIDToken(payload, p.config.Issuer)
	if err != nil {
		return nil, err
	}
	if oidc.CheckExpiration(&token, 0) != nil {
		return nil, errors.New("it has expired")
	}
	// The claims are copied as raw JSON. oidc.IDTokenClaims would turn aud and amr into arrays, and round large numbers.
	var all claims.Set
	if err := json.Unmarshal(payload, &all); err != nil {
		return nil, errors.New("it is not an ID token")
	}
	all["kid"], _ = json.Marshal(header.KeyID) // a string always encodes
	all["alg"], _ = json.Marshal(header.Algorithm)
	return json.Marshal(all)
}
