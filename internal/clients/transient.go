package clients

import "portvakt/internal/claims"

// checkTransient refuses the settings by which a client with subject: transient could tell who a person is.
func (c *checker) checkTransient() {
	if c.Subject != TransientSubject {
		return
	}
	if c.HasSessions() {
		c.fault("subject", "transient keeps nothing of a person, and so has no sessions; "+
			"remove session_lifetime, session_group and backchannel_logout_uri")
	}
	for _, scope := range c.Scopes {
		if !claims.IsAgeScope(scope) && c.offer.APIs.WithScope(scope) == nil {
			c.fault("scopes", "with subject: transient, a client may have only scopes such as age_over_18; remove %s", scope)
		}
	}
	if c.HasGrantType(CIBAGrant) {
		c.fault("grant_types", "ciba names the person in each request, which subject: transient forbids; remove one of the two")
	}
	if len(c.ConnectAttributes) > 0 {
		c.fault("connect_attributes", "writes attributes to the person's eID, which subject: transient forbids; remove one of the two")
	}
}
