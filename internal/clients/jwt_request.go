package clients

import (
	"errors"
	"time"
)

// CheckRequest is Check for a request object. It also refuses one that was made, or became valid, over an hour ago,
// whatever its exp says.
func (j JWTClaims) CheckRequest(c *Client, audiences []string, now time.Time) (rememberUntil time.Time, err error) {
	rememberUntil, err = j.Check(c, audiences, now)
	if err != nil {
		return rememberUntil, err
	}
	oldest := now.Add(-maxJWTLifetime - clockSkew)
	switch {
	case j.NotBefore != nil && j.NotBefore.Time().Before(oldest):
		err = errors.New("its nbf is more than an hour ago")
	case j.IssuedAt != nil && j.IssuedAt.Time().Before(oldest):
		err = errors.New("its iat is more than an hour ago")
	}
	return rememberUntil, err
}

// CheckSignRequest is CheckRequest for a JWT that holds a text to sign. It allows no clock skew after exp,
// since the Signature Extension 1.2 requires that an expired one is refused (section 3.1.2).
func (j JWTClaims) CheckSignRequest(c *Client, audiences []string, now time.Time) (rememberUntil time.Time, err error) {
	rememberUntil, err = j.CheckRequest(c, audiences, now)
	if err == nil && j.Expiry != nil && !now.Before(j.Expiry.Time()) {
		err = errors.New("it has expired")
	}
	return rememberUntil, err
}
