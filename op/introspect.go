package op

import (
	"net/http"
	"slices"

	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
)

// introspect serves token introspection (RFC 7662). A client may ask about its own tokens, and about the access tokens
// of the clients in its setting "introspects".
func (p *Provider) introspect(w http.ResponseWriter, r *http.Request, c *clientRequest) error {
	if c.client.IsPublic() {
		w.Header().Set("WWW-Authenticate", `Basic realm="clients"`)
		return oauth.Errorf(oauth.InvalidClient, "introspection is only for clients that authenticate").WithSettingHint("secret")
	}
	token, err := p.findTokenParam(r, c)
	if err != nil {
		return err
	}
	if token == nil || !token.Active {
		return writeJSON(w, http.StatusOK, &oidc.IntrospectionResponse{Active: false})
	}
	owner := token.Client.ID
	mayAsk := owner == c.client.ID || (!token.IsRefresh() && slices.Contains(c.client.Introspects, owner))
	if !mayAsk {
		// The response must be the same as for an inactive token, so only the log gives the real reason.
		refusal := oauth.Errorf(oauth.InvalidToken, "a token of the client %s is said to be inactive", owner)
		p.logRefusal(r.Context(), requestInfoIn(r.Context()), refusal.WithSettingHint("introspects"), nil)
		return writeJSON(w, http.StatusOK, &oidc.IntrospectionResponse{Active: false})
	}
	return writeJSON(w, http.StatusOK, p.describeToken(token))
}

// describeToken returns the introspection response for an active token.
func (p *Provider) describeToken(token *grant.Token) *oidc.IntrospectionResponse {
	response := &oidc.IntrospectionResponse{
		Active:     true,
		Scope:      token.Request.AsRequested(token.Access().Scopes),
		ClientID:   token.Client.ID,
		Issuer:     p.config.Issuer,
		Subject:    token.Subject(),
		Expiration: oidc.FromTime(token.Expires.Time()),
		AuthTime:   oidc.FromTime(token.Grant.AuthTime.Time()),

		AuthenticationMethodsReferences: []string{token.Grant.AMR},
		// The library's field for aud is always written as an array, and our clients get a string.
		Claims: map[string]any{"aud": token.Client.ID},
	}
	if token.IsForAPIs() {
		response.Claims = token.Access().Userinfo.CustomClaims()
		// This type writes one audience as a string and several as an array, as in the token.
		response.Claims["aud"] = jwt.Audience(token.Audience)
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

// findTokenParam looks up the token in the parameter "token". It returns nil for one that is unknown or revoked.
func (p *Provider) findTokenParam(r *http.Request, c *clientRequest) (*grant.Token, error) {
	if err := c.require("token"); err != nil {
		return nil, err
	}
	return p.grants.FindToken(r.Context(), c.view, c.params["token"])
}
