package freja

import (
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
	"portvakt/upstream/internal/wire"
)

const minRSABits = 2048

// A payload is the content of details, the JWS in which Freja signs an approved result.
type payload struct {
	reference
	// OrgIDRef is set in place of reference if the result is that of an offer of an Organisation ID.
	OrgIDRef     string `json:"orgIdRef"`
	Status       status `json:"status"`
	UserInfoType string `json:"userInfoType"`
	// UserInfo is a JSON string. For a national identity number it may also be an object.
	UserInfo   json.RawMessage   `json:"userInfo"`
	MinLevel   registrationLevel `json:"minRegistrationLevel"`
	Attributes signedAttributes  `json:"requestedAttributes"`
	// Timestamp is in milliseconds.
	Timestamp json.Number `json:"timestamp"`

	SignatureType string        `json:"signatureType"`
	Signature     signatureData `json:"signatureData"`
}

// signedAttributes has a field for each attribute that a check depends on. If one of those has an unexpected JSON
// type, the login fails. Any other attribute is in all, and is only left out if it cannot be read.
type signedAttributes struct {
	UserID            string            `json:"relyingPartyUserId"`
	SSN               ssn               `json:"ssn"`
	RegistrationLevel registrationLevel `json:"registrationLevel"`
	LoALevel          string            `json:"loaLevel"`
	UPI               string            `json:"uniquePersonalIdentifier"`
	Member            string            `json:"organisationIdIdentifier"`

	all rawAttributes
}

func (a *signedAttributes) UnmarshalJSON(data []byte) error {
	type fields signedAttributes
	return errors.Join(json.Unmarshal(data, (*fields)(a)), json.Unmarshal(data, &a.all))
}

// rawAttributes holds attributes under Freja's keys.
type rawAttributes map[string]json.RawMessage

// readAttribute returns the attribute under key, or the zero value if it is absent or is not a T.
func readAttribute[T any](all rawAttributes, key string) T {
	var value, zero T
	if json.Unmarshal(all[key], &value) != nil {
		return zero
	}
	return value
}

// verifyDetails returns the payload of the JWS details, if it is signed by one of certs that was valid at the
// time. The errors of go-jose are not passed on, because they quote their input, which holds personal data.
func verifyDetails(details string, certs []*x509.Certificate, at time.Time) (*payload, error) {
	jws, err := jose.ParseSignedCompact(details, []jose.SignatureAlgorithm{jose.RS256})
	if err != nil {
		return nil, errors.New("details is missing, or is not a JWS signed with RS256")
	}
	x5t, _ := jws.Signatures[0].Protected.ExtraHeaders["x5t"].(string)
	key, err := findKey(strings.TrimRight(x5t, "="), certs, at)
	if err != nil {
		return nil, err
	}
	signed, err := jws.Verify(key)
	if err != nil {
		return nil, errors.New("the signature of details is wrong")
	}
	var p payload
	if err := wire.DecodeJSON(signed, &p); err != nil {
		return nil, fmt.Errorf("the payload of details: %w", err)
	}
	return &p, nil
}

var thumbprintShape = regexp.MustCompile(`^[\w-]{27}$`)

func findKey(x5t string, certs []*x509.Certificate, at time.Time) (*rsa.PublicKey, error) {
	if !thumbprintShape.MatchString(x5t) {
		return nil, errors.New("the header of details has no x5t of the right form")
	}
	for _, cert := range certs {
		if thumbprint(cert) != x5t {
			continue
		}
		key, err := signingKey(cert, at)
		if err != nil {
			return nil, fmt.Errorf("details is signed by the certificate with x5t %s, which %w", x5t, err)
		}
		return key, nil
	}
	return nil, unknownSigner(x5t)
}

// An unknownSigner is the x5t of a certificate that is not among signing_certs.
type unknownSigner string

func (x5t unknownSigner) Error() string {
	return "details is signed by an unknown certificate, x5t " + string(x5t) + "; if it is one of Freja's, add it to signing_certs"
}

func (unknownSigner) Unwrap() error { return upstream.ErrNoTrust }

// signingKey returns the certificate's key. It fails if the key is too weak, or the certificate was not valid at
// that time.
func signingKey(cert *x509.Certificate, at time.Time) (*rsa.PublicKey, error) {
	key, ok := cert.PublicKey.(*rsa.PublicKey)
	if !ok || key.N.BitLen() < minRSABits {
		return nil, fmt.Errorf("has no RSA key of at least %d bits", minRSABits)
	}
	return key, mtls.ValidityAt(cert, at)
}

// thumbprint returns the certificate's x5t. It only selects among certificates that the operator trusts, so the
// weakness of SHA-1 does not matter.
func thumbprint(cert *x509.Certificate) string {
	sum := sha1.Sum(cert.Raw)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
