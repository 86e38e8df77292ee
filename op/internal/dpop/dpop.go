// Package dpop verifies the proofs by which a client shows that it holds a key (RFC 9449).
// It keeps no state, so the caller must refuse a proof that has been used before.
package dpop

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"portvakt/internal/oauth"
	"portvakt/internal/seal"
)

const (
	// window is how far a proof's iat may be from our clock, in either direction. FAPI 2.0 allows no more than this ahead.
	window = time.Minute
	// The size of an RSA key has an upper limit because anyone can send a key, and verifying with a huge one is slow.
	minRSABits, maxRSABits = 2048, 8192
)

// A Target is the request that a proof must have been made for.
type Target struct {
	Method, URL string
	// AccessToken is the access token that the request presents, if any.
	AccessToken string
	// Algorithms lists the signature algorithms that are accepted.
	Algorithms []string
}

// A Proof is a DPoP proof that has been verified.
type Proof struct {
	// Thumbprint is the SHA-256 thumbprint of the proof's key in Base64url, as in the jkt claim.
	Thumbprint string
	// ID is the proof's jti.
	ID string
	// RememberUntil is how long the caller must remember ID to detect a replay.
	// After that time no replica accepts the proof, even one whose clock is behind.
	RememberUntil time.Time
}

type claims struct {
	jwt.Claims
	Method    string `json:"htm"`
	URL       string `json:"htu"`
	TokenHash string `json:"ath"`
}

// Verify checks the value of a DPoP header. Its errors are safe to show to the client, and quote nothing from the proof.
func Verify(text string, target Target, now time.Time) (Proof, error) {
	payload, thumbprint, err := verifySignature(text, target.Algorithms)
	if err != nil {
		return Proof{}, err
	}
	var c claims
	if oauth.DecodeJSON(payload, &c) != nil {
		return Proof{}, errors.New("its claims are not JSON of the expected shape")
	}
	if err := c.check(target, now); err != nil {
		return Proof{}, err
	}
	return Proof{Thumbprint: thumbprint, ID: c.ID, RememberUntil: c.IssuedAt.Time().Add(2 * window)}, nil
}

// verifySignature checks a proof's header, and its signature against the key in that header.
func verifySignature(text string, algorithms []string) (payload []byte, thumbprint string, err error) {
	var allowed []jose.SignatureAlgorithm
	for _, name := range algorithms {
		allowed = append(allowed, jose.SignatureAlgorithm(name))
	}
	// The library refuses a jwk that is private or symmetric.
	signed, err := jose.ParseSignedCompact(text, allowed)
	if err != nil || signed.Signatures[0].Protected.JSONWebKey == nil {
		return nil, "", fmt.Errorf("it is not a JWT with a public key as jwk, signed with %s", strings.Join(algorithms, ", "))
	}
	header := signed.Signatures[0].Protected
	typ, _ := header.ExtraHeaders[jose.HeaderType].(string)
	if strings.TrimPrefix(strings.ToLower(typ), "application/") != "dpop+jwt" {
		return nil, "", errors.New("its typ is not dpop+jwt")
	}
	if key, ok := header.JSONWebKey.Key.(*rsa.PublicKey); ok {
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return nil, "", fmt.Errorf("its RSA key must have %d to %d bits", minRSABits, maxRSABits)
		}
	}
	payload, err = signed.Verify(header.JSONWebKey.Key)
	if err != nil {
		return nil, "", errors.New("its jwk does not verify its signature")
	}
	sum, err := header.JSONWebKey.Thumbprint(crypto.SHA256)
	if err != nil {
		return nil, "", errors.New("its jwk has no thumbprint")
	}
	return payload, seal.Text(sum), nil
}

func (c claims) check(target Target, now time.Time) error {
	earliest, latest := now.Add(-window), now.Add(window)
	tokenHash := sha256.Sum256([]byte(target.AccessToken))
	switch {
	case c.ID == "" || c.IssuedAt == nil:
		return errors.New("it must have jti and iat")
	case c.Method != target.Method:
		return fmt.Errorf("its htm must be %s", target.Method)
	case normalizeURL(c.URL) == "" || normalizeURL(c.URL) != normalizeURL(target.URL):
		return fmt.Errorf("its htu must be %s", target.URL)
	case c.IssuedAt.Time().Before(earliest), c.IssuedAt.Time().After(latest):
		return errors.New("its iat is more than a minute from now; " +
			"make a new proof for each request, and check the client's clock")
	case c.Expiry != nil && c.Expiry.Time().Before(earliest), c.NotBefore.Time().After(latest):
		return errors.New("its exp has passed, or its nbf has not come")
	case target.AccessToken != "" && c.TokenHash != seal.Text(tokenHash[:]):
		return errors.New("its ath must be the access token's SHA-256 hash, in Base64url without padding")
	}
	return nil
}

// normalizeURL normalizes a URL as in RFC 3986, sections 6.2.2 and 6.2.3, and drops its query and fragment.
// It returns "" if the URL is malformed, has no host, or has a user name.
func normalizeURL(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil {
		return ""
	}
	defaultPort := map[string]string{"https": ":443", "http": ":80"}[u.Scheme]
	host := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":"), defaultPort)
	// Resolving removes the segments . and ..
	return u.Scheme + "://" + host + u.ResolveReference(u).Path
}
