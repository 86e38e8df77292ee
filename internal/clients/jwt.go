package clients

import (
	"errors"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
)

const (
	clockSkew = 30 * time.Second
	// maxJWTLifetime bounds how long a used JWT must be remembered.
	maxJWTLifetime = time.Hour
)

// JWTClaims are the registered claims of an assertion or a request object.
type JWTClaims struct {
	jwt.Claims
}

// Check verifies that c issued the JWT, that it has no audience outside audiences, and that it is valid now. It
// returns the time until which the JWT must be remembered, so that a replay can be refused. Its errors are safe to
// show to the client.
func (j JWTClaims) Check(c *Client, audiences []string, now time.Time) (rememberUntil time.Time, err error) {
	expires := now.Add(maxJWTLifetime)
	if j.Expiry != nil {
		expires = j.Expiry.Time()
	} else if j.IssuedAt != nil {
		expires = j.IssuedAt.Time().Add(maxJWTLifetime)
	}
	isOtherAudience := func(aud string) bool { return !slices.Contains(audiences, aud) }
	switch {
	case j.Issuer != c.ID:
		err = errors.New("its iss is not the client_id")
	case len(j.Audience) == 0 || slices.ContainsFunc(j.Audience, isOtherAudience):
		err = errors.New("its aud must be the issuer or this endpoint's URL, and nothing else")
	case !now.Before(expires.Add(clockSkew)):
		err = errors.New("it has expired")
	case j.NotBefore.Time().After(now.Add(clockSkew)), j.IssuedAt.Time().After(now.Add(clockSkew)):
		err = errors.New("it is not valid yet; check the client's clock")
	case expires.After(now.Add(maxJWTLifetime + clockSkew)):
		err = errors.New("its exp is more than an hour away")
	}
	// One clockSkew allows for the client's clock, and the other for differences between our own replicas.
	return expires.Add(2 * clockSkew), err
}
