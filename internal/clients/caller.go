package clients

import (
	"net/url"
	"slices"
	"strings"
	"unicode"

	"portvakt/internal/settings"
)

// A Caller is a program that may register clients over HTTP: an entry under "registration" in the file.
// Its lists are the most that it can give a client.
type Caller struct {
	Name string
	// TokenHashes has the hash of its token, and then that of the earlier one if that still works.
	TokenHashes [][]byte

	Methods, Scopes, APIs []string
	// Subjects are the kinds of sub that it may give beside pairwise and transient.
	Subjects []string
	// Hosts are those that Portvakt may call for its clients. One that begins with "*." stands for all subdomains.
	Hosts []string
	// CIBA says that its clients may name a person and send a request to their phone.
	CIBA       bool
	MaxClients int
}

// Callers holds callers by name.
type Callers map[string]*Caller

// Namespace returns the prefix of each sector and session_group that the caller names. It keeps them apart from those
// of other callers and of the operator.
func (c *Caller) Namespace() string { return "registration:" + c.Name + ":" }

func (c *Caller) subjects() []string {
	return append([]string{PairwiseSubject, TransientSubject}, c.Subjects...)
}

// mayCall reports whether the host and port of a URL are among c.Hosts.
func (c *Caller) mayCall(address string) bool {
	u, err := url.Parse(address)
	// Lower case turns some other letters into ASCII, as İ into i, although the name is another in the DNS.
	if err != nil || strings.ContainsFunc(u.Host, func(r rune) bool { return r > unicode.MaxASCII }) {
		return false
	}
	_, host, isWebURL := strings.Cut(originOf(address), "://")
	return isWebURL && slices.ContainsFunc(c.Hosts, func(allowed string) bool {
		suffix, isWildcard := strings.CutPrefix(allowed, "*")
		return host == allowed || (isWildcard && strings.HasSuffix(host, suffix))
	})
}

// Restrict returns a stored client as it is served: without whatever its caller's entry has stopped allowing. If the entry
// is gone, or no longer allows its kind of sub, it has no methods left, so its logins and tokens stop working.
// The stored client is not changed, and so gets everything back if the entry does.
func (callers Callers) Restrict(stored *Client) *Client {
	if stored.RegisteredBy == "" {
		return stored
	}
	c := *stored
	caller := callers[c.RegisteredBy]
	if caller == nil || !slices.Contains(caller.subjects(), c.Subject) {
		caller = &Caller{}
		c.Introspects = nil
	}
	c.Methods = intersection(c.Methods, caller.Methods)
	c.Scopes = intersection(c.Scopes, caller.Scopes)
	c.APIs = intersection(c.APIs, caller.APIs)
	if !caller.CIBA {
		c.GrantTypes = intersection(c.GrantTypes, []string{CodeGrant, RefreshGrant})
	}
	if !caller.mayCall(c.JWKSURI) {
		c.JWKSURI = ""
	}
	if !caller.mayCall(c.BackchannelLogoutURI) {
		c.BackchannelLogoutURI = ""
	}
	return &c
}

func intersection(values, allowed []string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return !slices.Contains(allowed, value) })
}

// checkCaller refuses what the entry of the client's caller does not allow. Its faults name only what that entry lists.
func (c *checker) checkCaller() {
	if c.RegisteredBy == "" {
		return
	}
	caller := c.offer.Callers[c.RegisteredBy]
	if caller == nil {
		c.fault("registered_by", "registration has no caller %s, so nobody can log in here; list it again, or remove the client",
			c.RegisteredBy)
		return
	}
	if len(c.Methods) == 0 && !c.isResourceServer() {
		c.fault("methods", "missing; name at least one of: %s", strings.Join(caller.Methods, ", "))
	}
	c.checkAllowed("methods", c.Methods, caller.Methods)
	// An entry need not list openid or offline_access, since neither gives a claim. checkBasics has the rules for them.
	scopes := slices.DeleteFunc(slices.Clone(c.Scopes), func(s string) bool { return s == "openid" || s == "offline_access" })
	c.checkAllowed("scopes", scopes, caller.Scopes)
	c.checkAllowed("apis", c.APIs, caller.APIs)
	c.checkAllowed("subject", []string{c.Subject}, caller.subjects())
	if c.Profile != "" {
		// fapi2 would change the TLS of the whole installation, and idfyed is for applications that exist already.
		c.checkAllowed("profile", []string{c.Profile}, []string{Standard, Swedish})
	}
	if !caller.CIBA && slices.ContainsFunc(c.GrantTypes, isCIBA) {
		c.fault("grant_types", "ciba needs ciba: true in the entry of %s under registration", caller.Name)
	}
	c.checkDirection("name", c.Name)
	c.checkCalledAddress("jwks_uri", c.JWKSURI, caller)
	c.checkCalledAddress("backchannel_logout_uri", c.BackchannelLogoutURI, caller)
	if c.SessionGroup != "" && !strings.HasPrefix(c.SessionGroup, caller.Namespace()) {
		c.fault("session_group", "a client of %s shares sessions only with its other clients; begin the name with %s",
			caller.Name, caller.Namespace())
	}
}

func isCIBA(grant string) bool {
	return strings.EqualFold(grant, "ciba") || strings.EqualFold(grant, CIBAGrant)
}

func (c *checker) checkAllowed(key string, values, allowed []string) {
	for _, value := range values {
		if slices.ContainsFunc(allowed, func(a string) bool { return strings.EqualFold(a, value) }) {
			continue
		}
		listed := strings.Join(allowed, ", ")
		if listed == "" {
			listed = "none"
		}
		c.fault(key, "%q is not allowed for the caller %s, which may give: %s", value, c.RegisteredBy, listed)
		return
	}
}

func (c *checker) checkCalledAddress(key, address string, caller *Caller) {
	if address == "" || caller.mayCall(address) {
		return
	}
	if _, err := settings.ParseWebURL(address); err != nil {
		c.fault(key, "%v", err)
		return
	}
	c.fault(key, "Portvakt would call this address, so its host must be among the hosts of %s under registration", caller.Name)
}

// groupName returns the client's session_group without its caller's namespace.
func (c *checker) groupName() string {
	if caller := c.offer.Callers[c.RegisteredBy]; caller != nil {
		return strings.TrimPrefix(c.SessionGroup, caller.Namespace())
	}
	return c.SessionGroup
}
