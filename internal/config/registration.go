package config

import (
	"bytes"
	"maps"
	"regexp"
	"slices"
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
)

const minCallerToken = 16

var (
	// validCallerName is in lower case because it is part of a sector, and sectors ignore case.
	validCallerName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)
	visibleASCII    = regexp.MustCompile(`^[!-~]*$`)
	// validHost is a name, all subdomains of a name that has a dot, or an IP address. A port may follow.
	validHost = regexp.MustCompile(`^((\*\.[a-z0-9-]+\.)?[a-z0-9-]+(\.[a-z0-9-]+)*|\[[0-9a-f:]+\])(:[0-9]{1,5})?$`)
)

// readCallers reads the list "registration". The methods and the APIs must have been read first.
func (c *Config) readCallers(sections []*settings.Section) {
	c.Callers = clients.Callers{}
	for _, s := range sections {
		caller := &clients.Caller{
			Name:       c.readCallerName(s),
			Methods:    s.Enums("methods", slices.Sorted(maps.Keys(c.Methods))...),
			APIs:       s.Enums("apis", slices.Sorted(maps.Keys(c.APIs))...),
			Subjects:   readCallerSubjects(s),
			Hosts:      readCallerHosts(s),
			CIBA:       s.Bool("ciba", false),
			MaxClients: s.Int("max_clients", 1000, 1, 1_000_000),
		}
		if len(caller.Methods) == 0 {
			s.Problem("methods", "missing; list the methods that its clients may have")
		}
		caller.Scopes = c.readCallerScopes(s, caller.APIs)
		c.addCallerToken(s, caller, "token", s.Required("token", "a secret; make one with: openssl rand -hex 32"))
		c.addCallerToken(s, caller, "old_token", s.Optional("old_token"))
		c.Callers[caller.Name] = caller
	}
}

func (c *Config) readCallerName(s *settings.Section) string {
	name := s.Required("name", "what the audit trail calls this caller, such as plane")
	if !validCallerName.MatchString(name) {
		s.Problem("name", "is no name; use up to 64 lower-case letters, digits, dots, hyphens and underscores")
	} else if c.Callers[name] != nil {
		s.Problem("name", "another caller has the name %q; give each its own", name)
	}
	return name
}

func (c *Config) addCallerToken(s *settings.Section, caller *clients.Caller, key, token string) {
	if token == "" {
		return
	}
	if len(token) < minCallerToken || !visibleASCII.MatchString(token) {
		s.Problem(key, "must be at least %d ASCII characters, with no space; make one with: openssl rand -hex 32", minCallerToken)
	}
	hash := seal.Hash(token)
	for _, other := range c.Callers {
		if slices.ContainsFunc(other.TokenHashes, func(known []byte) bool { return bytes.Equal(known, hash) }) {
			s.Problem(key, "is also the token of %s; give each caller its own", other.Name)
		}
	}
	caller.TokenHashes = append(caller.TokenHashes, hash)
}

func (c *Config) readCallerScopes(s *settings.Section, apis []string) []string {
	if slices.Contains(s.Strings("scopes"), "offline_access") {
		s.Problem("scopes", "offline_access is not listed here; a caller may always give the grant type refresh_token")
	}
	ages := claims.AgeScopes(s.Strings("scopes")...)
	known := slices.Concat([]string{"openid"}, claims.Scopes(), claims.SigningScopes(), ages, c.APIs.Scopes())
	scopes := s.Enums("scopes", known...)
	for _, scope := range scopes {
		if api := c.APIs.WithScope(scope); api != nil && !slices.Contains(apis, api.ID) {
			s.Problem("scopes", "%s belongs to the API %s; add that to the caller's apis", scope, api.ID)
		}
	}
	return scopes
}

func readCallerSubjects(s *settings.Section) []string {
	return s.Enums("subjects",
		clients.PublicSubject, clients.UpstreamSubject, clients.NumberSubject, clients.PairwiseSubject, clients.TransientSubject)
}

func readCallerHosts(s *settings.Section) []string {
	var hosts []string
	for _, text := range s.Strings("hosts") {
		host := strings.TrimSuffix(strings.ToLower(text), ":443")
		if !validHost.MatchString(host) {
			s.Problem("hosts", `%q is no host; write one such as app.example.se, app.example.se:8443 or "*.example.se"`, text)
		}
		hosts = append(hosts, host)
	}
	return hosts
}
