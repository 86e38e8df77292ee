package clients

// checkTransient refuses the settings by which a client with subject: transient could tell who a person is.
func (c *checker) checkTransient() {
	if c.Subject == TransientSubject && c.HasSessions() {
		c.fault("subject", "transient keeps nothing of a person, and so has no sessions; "+
			"remove session_lifetime, session_group and backchannel_logout_uri")
	}
}
