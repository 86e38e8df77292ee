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

// Check verifies that c made the JWT for us alone and that it is valid now.
// It returns how long the JWT must be remembered, to refuse a second use. Its errors can be shown.
func (j JWTClaims) Check(c *Client, audiences []string, now time.Time) (remember time.Time, err error) {
	expires := now.Add(maxJWTLifetime)
	if j.Expiry != nil {
		expires = j.Expiry.Time()
	} else if j.IssuedAt != nil {
		expires = j.IssuedAt.Time().Add(maxJWTLifetime)
	}
	switch {
	case j.Issuer != c.ID:
		err = errors.New("its iss is not the client_id")
	case len(j.Audience) == 0 || slices.ContainsFunc(j.Audience, func(aud string) bool { return !slices.Contains(audiences, aud) }):
		err = errors.New("its aud must be the issuer or this endpoint's URL, and nothing else")
	case !now.Before(expires.Add(clockSkew)):
		err = errors.New("it has expired")
	case j.NotBefore.Time().After(now.Add(clockSkew)), j.IssuedAt.Time().After(now.Add(clockSkew)):
		err = errors.New("it is not valid yet; check the client's clock")
	case expires.After(now.Add(maxJWTLifetime + clockSkew)):
		err = errors.New("its exp is more than an hour away")
	}
	// The second skew is between our own replicas.
	return expires.Add(2 * clockSkew), err
}
