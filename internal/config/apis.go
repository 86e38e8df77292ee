package config

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/keys"
	"portvakt/internal/settings"
)

var (
	// validAPIID leaves out the fragment, which RFC 8707 forbids, and the comma, which separates ids on the command line.
	validAPIID = regexp.MustCompile(`^[A-Za-z0-9._~:/?@!$&'()+;=%\[\]-]{1,256}$`)
	// validAPIScope is RFC 6749's scope-token, without the comma.
	validAPIScope = regexp.MustCompile(`^[!#-+\--\[\]-~]{1,128}$`)
)

// UserinfoResource is the value of resource by which a client that has apis asks for an ordinary access token.
func (c *Config) UserinfoResource() string { return c.URL + "/userinfo" }

func (c *Config) readAPIs(sections []*settings.Section) {
	c.APIs = clients.APIs{}
	for _, s := range sections {
		api := &clients.API{
			ID:       c.readAPIID(s),
			Claims:   readAPIClaims(s),
			Lifetime: durationInRange(s, "lifetime", 5*time.Minute, time.Second, keys.MaxAccessTokenLifetime),
		}
		if s.Has("lifetime") && api.Lifetime > c.Lifetimes.AccessToken {
			s.Problem("lifetime", "is longer than lifetimes.access_token, which limits every access token; shorten it")
		}
		api.Scopes = c.readAPIScopes(s)
		c.APIs[api.ID] = api
	}
}

func (c *Config) readAPIID(s *settings.Section) string {
	id := s.Required("id", "the API's address, such as https://orders.example.se")
	u, err := url.Parse(id)
	switch {
	case id == "":
		// s.Required has reported the problem.
	case err != nil || !u.IsAbs() || !validAPIID.MatchString(id):
		s.Problem("id", "%q is no id for an API; write one absolute URI in ASCII, with no fragment or wildcard, "+
			"such as https://orders.example.se", id)
	case id == c.UserinfoResource():
		s.Problem("id", "is Portvakt's own userinfo endpoint; use the API's address")
	case c.APIs[id] != nil:
		s.Problem("id", "another API has the id %q; give each its own", id)
	}
	return id
}

func (c *Config) readAPIScopes(s *settings.Section) []string {
	var scopes []string
	for _, scope := range s.Strings("scopes") {
		switch {
		case !validAPIScope.MatchString(scope):
			s.Problem("scopes", "%q is no scope; write a list of names in ASCII, such as [orders.read, orders.write]", scope)
		case isReservedScope(scope):
			s.Problem("scopes", "%s is one of Portvakt's own scopes; name the API's, such as orders.read", scope)
		case containsFold(slices.Concat(c.APIs.Scopes(), scopes), scope):
			s.Problem("scopes", "%s is listed already, and a scope belongs to one API; give each its own, such as orders.read", scope)
		default:
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

func isReservedScope(scope string) bool {
	own := slices.Concat([]string{"openid", "offline_access"}, claims.Scopes(), claims.SigningScopes())
	lower := strings.ToLower(scope)
	return containsFold(own, scope) || strings.HasPrefix(lower, claims.SwedishScopePrefix) || strings.HasPrefix(lower, claims.AgePrefix)
}

func containsFold(list []string, text string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, text) })
}

func readAPIClaims(s *settings.Section) []string {
	names := s.Strings("claims")
	for _, name := range names {
		// Some claims are released by a scope of the same name.
		scopes := append(claims.Scopes(), name)
		switch {
		case !claims.Allowed(name, scopes):
			s.Problem("claims", "%q is no claim about a person; list claims and not scopes, such as [name, nin]", name)
		case name == "picture" || name == "attributes" || isEvidenceClaim(name):
			s.Problem("claims",
				"%s does not go in an access token, since a photo, a document or evidence may not fit in a header; remove it", name)
		}
	}
	return names
}

// isEvidenceClaim reports whether it takes the scope evidence to get the claim.
func isEvidenceClaim(name string) bool {
	return claims.Allowed(name, []string{"evidence"}) && !claims.Allowed(name, nil)
}
