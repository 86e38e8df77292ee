// Package dpop verifies the proofs by which a client shows that it holds a key (RFC 9449).
// It keeps nothing, so the caller must see to it that a proof works only once.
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
	// window is how far a proof's time may be from ours. FAPI 2.0 allows no more into the future.
	window = time.Minute
	// Anyone can send a key, and a larger one would take long to verify with.
	minRSABits, maxRSABits = 2048, 8192
)

// A Target is the request that a proof must have been made for.
type Target struct {
	Method, URL string
	// AccessToken is set where the request presents one.
	AccessToken string
	Algorithms  []string
}

// A Proof has been verified.
type Proof struct {
	// Key is the thumbprint of its key, as jkt spells it.
	Key string
	ID  string
	// Remember is when no replica would accept it any longer, even with a clock that is behind.
	Remember time.Time
}

type claims struct {
	jwt.Claims
	Method    string `json:"htm"`
	URL       string `json:"htu"`
	TokenHash string `json:"ath"`
}

// Verify checks the value of a DPoP header. Its errors can be shown, and repeat nothing from the proof.
func Verify(text string, target Target, now time.Time) (Proof, error) {
	payload, key, err := open(text, target.Algorithms)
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
	return Proof{Key: key, ID: c.ID, Remember: c.IssuedAt.Time().Add(2 * window)}, nil
}

func open(text string, algorithms []string) (payload []byte, thumbprint string, err error) {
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
	if kind, _ := header.ExtraHeaders[jose.HeaderType].(string); strings.TrimPrefix(strings.ToLower(kind), "application/") != "dpop+jwt" {
		return nil, "", errors.New("its typ is not dpop+jwt")
	}
	if key, ok := header.JSONWebKey.Key.(*rsa.PublicKey); ok && (key.N.BitLen() < minRSABits || key.N.BitLen() > maxRSABits) {
		return nil, "", fmt.Errorf("its RSA key must have %d to %d bits", minRSABits, maxRSABits)
	}
	if payload, err = signed.Verify(header.JSONWebKey.Key); err != nil {
		return nil, "", errors.New("its jwk does not verify its signature")
	}
	sum, err := header.JSONWebKey.Thumbprint(crypto.SHA256)
	if err != nil {
		return nil, "", errors.New("its jwk has no thumbprint")
	}
	return payload, seal.Text(sum), nil
}

func (c claims) check(target Target, now time.Time) error {
	earliest, latest, hash := now.Add(-window), now.Add(window), sha256.Sum256([]byte(target.AccessToken))
	switch {
	case c.ID == "" || c.IssuedAt == nil:
		return errors.New("it must have jti and iat")
	case c.Method != target.Method:
		return fmt.Errorf("its htm must be %s", target.Method)
	case normal(c.URL) == "" || normal(c.URL) != normal(target.URL):
		return fmt.Errorf("its htu must be %s", target.URL)
	case c.IssuedAt.Time().Before(earliest), c.IssuedAt.Time().After(latest):
		return errors.New("its iat is more than a minute from now; make a new proof for each request, and check the client's clock")
	case c.Expiry != nil && c.Expiry.Time().Before(earliest), c.NotBefore.Time().After(latest):
		return errors.New("its exp has passed, or its nbf has not come")
	case target.AccessToken != "" && c.TokenHash != seal.Text(hash[:]):
		return errors.New("its ath must be the access token's SHA-256 hash, in Base64url without padding")
	}
	return nil
}

// normal spells an address without its query and fragment, in the one way of RFC 3986, 6.2.2 and 6.2.3. It returns "" for what is none.
func normal(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil {
		return ""
	}
	defaultPort := map[string]string{"https": ":443", "http": ":80"}[u.Scheme]
	host := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":"), defaultPort)
	// Resolving removes the segments . and ..
	return u.Scheme + "://" + host + u.ResolveReference(u).Path
}
