package registration

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
)

var validSector = regexp.MustCompile(`^[A-Za-z0-9._-]{1,128}$`)

// replace gives c the settings that were sent, checks it, and returns the response. c is a stored client, or a new one
// that has only its id and its caller.
func (s *Service) replace(view *cluster.View, c *clients.Client, sent Metadata) (Metadata, error) {
	before := *c
	if faults := decode(sent, c); faults != nil {
		return nil, faults
	}
	s.fillDefaults(c)
	if c.SessionGroup != "" {
		c.SessionGroup = s.caller.Namespace() + c.SessionGroup
	}
	var faults Faults
	isNew := before.Subject == "" // Client.Check gives every stored client one
	if isNew {
		faults = s.chooseSubject(c)
	} else {
		faults = s.keepSubject(c, &before)
	}
	faults = append(faults, s.checkIntrospects(view, c, &before)...)
	secret := c.ProvideSecret(time.Now())
	faults = append(faults, c.Check(s.config.Offer())...)
	if faults != nil {
		return nil, faults
	}
	return s.describe(view, c, secret), nil
}

// fillDefaults completes a request from an ordinary OpenID Connect library, which does not know the setting methods.
func (s *Service) fillDefaults(c *clients.Client) {
	logsPeopleIn := len(c.RedirectURIs)+len(c.GrantTypes) > 0 || len(c.Introspects) == 0
	if len(c.Methods) == 0 && logsPeopleIn {
		c.Methods = slices.Clone(s.caller.Methods)
	}
	// Libraries send the scope offline_access too, but Portvakt needs only the grant type refresh_token.
	if c.HasGrantType(clients.RefreshGrant) {
		c.Scopes = slices.DeleteFunc(c.Scopes, func(scope string) bool { return scope == "offline_access" })
	}
}

// chooseSubject makes a new client pairwise by default, and puts the sector that it names in its caller's namespace.
func (s *Service) chooseSubject(c *clients.Client) (faults Faults) {
	c.Subject = strings.ToLower(cmp.Or(c.Subject, clients.PairwiseSubject))
	if c.Sector == "" {
		return nil
	}
	if !validSector.MatchString(c.Sector) {
		faults.add("sector", "use up to 128 letters, digits and . _ -")
	}
	c.Sector = s.caller.Namespace() + c.Sector
	return faults
}

// keepSubject gives an updated client the kind of sub and the sector that it had, so that no update changes a sub.
func (s *Service) keepSubject(c, before *clients.Client) (faults Faults) {
	const fixed = "cannot be changed, since everyone would get another sub; leave it out, or register a new client"
	if c.Subject != "" && !strings.EqualFold(c.Subject, before.Subject) {
		faults.add("subject", fixed)
	}
	if c.Sector != "" && !strings.EqualFold(c.Sector, s.shownSector(before)) {
		faults.add("sector", fixed)
	}
	c.Subject = before.Subject
	c.Sector = before.Sector
	return faults
}

// shownSector returns the client's sector as its caller wrote it.
func (s *Service) shownSector(c *clients.Client) string {
	if c.Sector == c.OwnSector() {
		return ""
	}
	return strings.TrimPrefix(c.Sector, s.caller.Namespace())
}

// checkIntrospects lets a client introspect only the tokens of its caller's clients. An id that it had before is
// accepted, since the operator may have added it, or that client may have been removed since.
func (s *Service) checkIntrospects(view *cluster.View, c, before *clients.Client) (faults Faults) {
	for _, id := range c.Introspects {
		other := view.Clients.Get(id)
		isOwn := other != nil && other.RegisteredBy == s.caller.Name
		if !isOwn && !slices.Contains(before.Introspects, id) {
			faults.add("introspects", "%q is not a client of the caller %s", id, s.caller.Name)
		}
	}
	return faults
}
