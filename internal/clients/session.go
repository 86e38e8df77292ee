package clients

import (
	"regexp"
	"time"

	"portvakt/internal/settings"
)

const (
	// MaxSessionLifetime is the longest session_lifetime. The Swedish profile allows maxSwedishSessionLifetime.
	MaxSessionLifetime        = 12 * time.Hour
	maxSwedishSessionLifetime = time.Hour
)

var validSessionGroup = regexp.MustCompile(`^[A-Za-z0-9._-]{1,64}$`)

// SessionOwner names whose session the client uses: its group's, or else its own. No client id has a space, so the two cannot collide.
func (c *Client) SessionOwner() string {
	if c.SessionGroup != "" {
		return "group " + c.SessionGroup
	}
	return c.ID
}

// HasSessions reports whether a login at the client leaves anything for a later login or a logout to use.
func (c *Client) HasSessions() bool {
	return c.SessionLifetime > 0 || c.SessionGroup != "" || c.BackchannelLogoutURI != ""
}

func (c *checker) checkSessions() {
	switch lifetime := time.Duration(c.SessionLifetime); {
	case c.Profile == Swedish && lifetime > maxSwedishSessionLifetime:
		c.fault("session_lifetime", "is too long for the Swedish profile; use 60m at most")
	case lifetime > MaxSessionLifetime:
		c.fault("session_lifetime", "is too long; use 12h at most")
	}
	if c.SessionGroup != "" && !validSessionGroup.MatchString(c.SessionGroup) {
		c.fault("session_group", "%q is no name for a group; use up to 64 letters, digits and . _ -", c.SessionGroup)
	}
	if c.BackchannelLogoutURI != "" {
		if _, err := settings.ParseWebURL(c.BackchannelLogoutURI); err != nil {
			c.fault("backchannel_logout_uri", "%v", err)
		}
	} else if c.BackchannelLogoutSessionRequired {
		c.fault("backchannel_logout_session_required", "has no effect; add backchannel_logout_uri, or remove it")
	}
	const needsBrowser = "has no effect on a client that logs nobody in through a browser; remove it"
	if c.SessionGroup != "" && !c.HasGrantType(CodeGrant) {
		c.fault("session_group", needsBrowser)
	}
	if c.BackchannelLogoutURI != "" && !c.HasGrantType(CodeGrant) {
		c.fault("backchannel_logout_uri", needsBrowser)
	}
}
