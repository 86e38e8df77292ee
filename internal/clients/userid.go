package clients

// checkUserIDs refuses subject: upstream for a client whose methods could give two people the same user id. An OpenID
// Provider chooses its ids as it likes, so one of them can equal another provider's, or someone's identity number.
func (c *checker) checkUserIDs() {
	if c.Subject != UpstreamSubject {
		return
	}
	for _, id := range c.Methods {
		if first := c.Methods[0]; c.offer.Methods[id].UserIDIssuer != c.offer.Methods[first].UserIDIssuer {
			c.fault("methods", "with subject: upstream, two people could get the same sub through %s and %s; "+
				"keep the methods of one provider, or use another subject", first, id)
			return
		}
	}
}
