package clients

import (
	"maps"
	"slices"

	"portvakt/internal/claims"
)

func (c *checker) checkClaimAliases() {
	for _, alias := range slices.Sorted(maps.Keys(c.ClaimAliases)) {
		if err := claims.CheckAlias(alias, c.ClaimAliases[alias], c.Scopes); err != nil {
			c.fault("claim_aliases", "%q: %v", alias, err)
		} else if api := c.offer.APIs.WithScope(alias); api != nil {
			c.fault("claim_aliases", "%q: is a scope of the API %s; choose another name", alias, api.ID)
		}
	}
}

// ScopeFor returns the scope that the client means by name, which may be one of its claim_aliases.
func (c *Client) ScopeFor(name string) string { return c.ClaimAliases.Scope(name, c.Scopes) }
