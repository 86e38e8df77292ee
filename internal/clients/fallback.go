package clients

import "portvakt/upstream"

// SameSub reports whether this client sees the same sub for a person whether they log in with a or with b. The two
// methods must be the same eID at different upstreams.
func (c *Client) SameSub(a, b upstream.Method) bool {
	switch c.Subject {
	case NumberSubject, TransientSubject:
		return true
	case UpstreamSubject:
		return a.CommonKey && b.CommonKey && !a.HashedUserID && !b.HashedUserID
	}
	sameNumber := a.NumberCountry != "" && a.NumberCountry == b.NumberCountry
	return sameNumber || (a.CommonKey && b.CommonKey)
}

// checkFallbacks refuses a method with a fallback that would give this client another sub for the same person.
func (c *checker) checkFallbacks() {
	for _, id := range c.Methods {
		for _, fallback := range c.offer.Fallbacks[id] {
			a, b := c.offer.Methods[id], c.offer.Methods[fallback]
			if c.SameSub(a, b) {
				continue
			}
			if a.CommonKey && b.CommonKey {
				c.fault("methods", "%s falls back on %s, and with subject: upstream their subs differ; "+
					"give this client a method without that fallback, or another subject if it has no users yet", id, fallback)
			} else {
				c.fault("methods", "%s falls back on %s, and their subs differ, since each vendor's account has its own ids; "+
					"give this client a method without that fallback, or use sub_from: eid or subject: nin if it has no users yet",
					id, fallback)
			}
		}
	}
}
