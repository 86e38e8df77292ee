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

// GroupOwner is what the session of the client's group is stored under, in place of a client's id. It is empty if
// the client has no group. No client id has a space, so the two cannot collide.
func (c *Client) GroupOwner() string {
	if c.SessionGroup == "" {
		return ""
	}
	return "group " + c.SessionGroup
}

// TracksEntries reports whether a session must remember that the person has entered the client:
// because the client shares the session with others, or wants to be told when it ends.
func (c *Client) TracksEntries() bool { return c.SessionGroup != "" || c.BackchannelLogoutURI != "" }

// HasSessions reports whether a login at the client stores anything for a later login or a logout to use.
func (c *Client) HasSessions() bool { return c.SessionLifetime > 0 || c.TracksEntries() }

func (c *checker) checkSessions() {
	switch lifetime := time.Duration(c.SessionLifetime); {
	case c.Profile == Swedish && lifetime > maxSwedishSessionLifetime:
		c.fault("session_lifetime", "is too long for the Swedish profile; use 60m at most")
	case lifetime > MaxSessionLifetime:
		c.fault("session_lifetime", "is too long; use 12h at most")
	}
	if c.SessionGroup != "" && !validSessionGroup.MatchString(c.groupName()) {
		c.fault("session_group", "%q is no name for a group; use up to 64 letters, digits and . _ -", c.groupName())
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
