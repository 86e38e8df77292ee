package op

import (
	"net/http"
	"slices"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
)

// introspect tells a client of its own tokens, and of the access tokens of the clients that it introspects.
func (p *Provider) introspect(w http.ResponseWriter, r *http.Request, c *call) error {
	if c.client.IsPublic() {
		w.Header().Set("WWW-Authenticate", `Basic realm="clients"`)
		return oauth.Errorf(oauth.InvalidClient, "introspection is only for clients that authenticate").WithSettingHint("secret")
	}
	token, err := p.namedToken(r, c)
	if err != nil {
		return err
	}
	if token == nil || !token.Active {
		return writeJSON(w, http.StatusOK, &oidc.IntrospectionResponse{Active: false})
	}
	if owner := token.Client.ID; owner != c.client.ID && (token.IsRefresh() || !slices.Contains(c.client.Introspects, owner)) {
		// The answer may not tell this apart from a dead token, but the log can.
		p.logRefusal(r.Context(), exchangeIn(r.Context()),
			oauth.Errorf(oauth.InvalidToken, "a token of the client %s is said to be inactive", owner).WithSettingHint("introspects"), nil)
		return writeJSON(w, http.StatusOK, &oidc.IntrospectionResponse{Active: false})
	}
	return writeJSON(w, http.StatusOK, p.describeToken(token))
}

// describeToken returns the introspection response for an active token.
func (p *Provider) describeToken(token *grant.Token) *oidc.IntrospectionResponse {
	response := &oidc.IntrospectionResponse{
		Active:     true,
		Scope:      token.Access().Scopes,
		ClientID:   token.Client.ID,
		Issuer:     p.config.Issuer,
		Subject:    token.Grant.Subject,
		Expiration: oidc.FromTime(token.Expires.Time()),
		AuthTime:   oidc.FromTime(token.Grant.AuthTime.Time()),

		AuthenticationMethodsReferences: []string{token.Grant.AMR},
		// The library's field for aud is always written as an array, and our clients get a string.
		Claims: map[string]any{"aud": token.Client.ID},
	}
	if token.Txn != "" {
		response.Claims["txn"] = token.Txn
	}
	if token.Grant.ACR != "" {
		response.Claims["acr"] = token.Grant.ACR
	}
	if token.DPoPKey() != "" {
		response.Claims["cnf"] = map[string]string{"jkt": token.DPoPKey()}
	}
	if !token.IsRefresh() {
		response.TokenType = tokenType(token.DPoPKey())
	}
	return response
}

// namedToken finds the token in the parameter of that name. It returns nil for one that is unknown or revoked.
func (p *Provider) namedToken(r *http.Request, c *call) (*grant.Token, error) {
	if err := c.require("token"); err != nil {
		return nil, err
	}
	return p.grants.FindToken(r.Context(), c.view, c.params["token"])
}
