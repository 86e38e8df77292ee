package clients

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// An API is a resource server (RFC 8707) whose access tokens are signed JWTs (RFC 9068).
type API struct {
	// ID is what a client sends as resource, and what the token has in aud.
	ID string
	// Scopes are the API's own. No other API has any of them.
	Scopes []string
	// Claims names the only claims about the person that its tokens may hold.
	Claims   []string
	Lifetime time.Duration
}

// APIs holds APIs by id.
type APIs map[string]*API

// Scopes lists the scopes of all the APIs, sorted.
func (apis APIs) Scopes() []string {
	var scopes []string
	for _, api := range apis {
		scopes = append(scopes, api.Scopes...)
	}
	slices.Sort(scopes)
	return scopes
}

// WithScope returns the API that has the scope, or nil.
func (apis APIs) WithScope(scope string) *API {
	for _, api := range apis {
		if slices.Contains(api.Scopes, scope) {
			return api
		}
	}
	return nil
}

// AllowedFor reports whether the client may have tokens for the API with this id.
// A client in the database can name one that has since been removed from the configuration.
func (apis APIs) AllowedFor(c *Client, id string) bool {
	return apis[id] != nil && slices.Contains(c.APIs, id)
}

// AccessTokenSigningAlg returns the algorithm of the client's tokens for APIs, among those that there are keys for.
// It is the same for all clients, so that a gateway needs only one, except that FAPI 2.0 forbids RS256.
func (c *Client) AccessTokenSigningAlg(available []string) string {
	if c.Profile == FAPI2 {
		return c.IDTokenSigningAlg
	}
	return defaultAlgorithm(available)
}

func defaultAlgorithm(available []string) string {
	return available[max(0, slices.Index(available, "RS256"))]
}

func (c *checker) checkAPIs() {
	offered := c.offer.APIs
	for _, id := range c.APIs {
		switch {
		case len(offered) == 0:
			c.fault("apis", "%q is not configured; add it to apis at the top level of the configuration file", id)
		case offered[id] == nil:
			c.fault("apis", "no API has the id %q; use one of: %s", id, strings.Join(slices.Sorted(maps.Keys(offered)), ", "))
		}
	}
	for _, scope := range c.Scopes {
		if api := offered.WithScope(scope); api != nil && !slices.Contains(c.APIs, api.ID) {
			c.fault("scopes", "%s belongs to the API %s; add that to the client's apis", scope, api.ID)
		}
	}
	if c.isResourceServer() {
		if len(c.APIs) > 0 {
			c.fault("apis", "has no effect on a client that logs nobody in; remove it")
		}
	} else if offered[c.ID] != nil {
		c.fault("id", "is an API's id too, so ID tokens and access tokens would have the same aud; choose another")
	}
}
