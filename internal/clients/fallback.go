package clients

import "portvakt/upstream"

// SameSub reports whether everyone gets the same sub from the client by a as by b, which are one eID at two upstreams.
func (c *Client) SameSub(a, b upstream.Method) bool {
	switch c.Subject {
	case NumberSubject:
		return true
	case UpstreamSubject:
		return a.CommonKey && b.CommonKey && !a.HashedUserID && !b.HashedUserID
	}
	return a.CommonKey && b.CommonKey
}

func (c *checker) fallbacks() {
	for _, id := range c.Methods {
		for _, fallback := range c.offer.Fallbacks[id] {
			switch a, b := c.offer.Methods[id], c.offer.Methods[fallback]; {
			case c.SameSub(a, b):
			case a.CommonKey && b.CommonKey:
				c.fault("methods", "%s falls back on %s, and with subject: upstream their subs differ; "+
					"give this client a method without that fallback, or another subject if it has no users yet", id, fallback)
			default:
				c.fault("methods", "%s falls back on %s, and their subs differ, since each vendor's account has its own ids; "+
					"give this client a method without that fallback, or use sub_from: eid or subject: nin if it has no users yet", id, fallback)
			}
		}
	}
}
