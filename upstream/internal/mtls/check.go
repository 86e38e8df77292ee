package mtls

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"portvakt/upstream"
)

// expiryWarning is how long before a certificate expires that op check warns of it.
const expiryWarning = 30 * 24 * time.Hour

// A Set is the certificates of one setting.
type Set struct {
	Setting      string
	Certificates []*x509.Certificate
	// Validate returns why a certificate cannot be used, or nil.
	// The text of the error is printed after the certificate's name, as in "expired on 2030-01-01".
	Validate func(*x509.Certificate) error
	// Fix tells the operator what to do about a certificate that is unusable or expires soon.
	Fix string
}

// Sets are all the certificates of a service.
type Sets []Set

// Sets returns the certificates that the connection uses now.
func (c *Connection) Sets() Sets {
	var clientCert []*x509.Certificate
	if c.clientCert != nil && c.clientCert.Err() == nil {
		clientCert = append(clientCert, c.clientCert.Certificate().Leaf)
	}
	return Sets{
		{"client_cert", clientCert, Validity, "get a new one for " + c.vendor + " and replace the file"},
		{"ca", c.Roots(), Validity, "get " + c.vendor + "'s present root certificate"},
	}
}

// Validity returns an error if the certificate has expired or is not yet valid.
func Validity(cert *x509.Certificate) error { return ValidityAt(cert, time.Now()) }

// ValidityAt returns an error if the certificate had expired, or was not yet valid, at the given time.
func ValidityAt(cert *x509.Certificate, at time.Time) error {
	switch {
	case at.After(cert.NotAfter):
		return fmt.Errorf("expired on %s", cert.NotAfter.Format(time.DateOnly))
	case at.Before(cert.NotBefore):
		return fmt.Errorf("is not valid until %s", cert.NotBefore.Format(time.DateOnly))
	}
	return nil
}

// List describes every certificate.
func (sets Sets) List() []upstream.Certificate {
	var all []upstream.Certificate
	for _, set := range sets {
		for _, cert := range set.Certificates {
			all = append(all, upstream.Certificate{
				Use: set.Setting, Subject: cert.Subject.String(), Serial: cert.SerialNumber.Text(16), NotAfter: cert.NotAfter,
			})
		}
	}
	return all
}

// Findings returns one finding for each certificate. An unusable certificate is a failure if its set has no usable
// one, and otherwise only a warning. fingerprint formats a certificate's fingerprint as its vendor does.
func (sets Sets) Findings(fingerprint func(*x509.Certificate) string) []upstream.Finding {
	var findings []upstream.Finding
	for _, set := range sets {
		usable := slices.ContainsFunc(set.Certificates, func(cert *x509.Certificate) bool { return set.Validate(cert) == nil })
		for _, cert := range set.Certificates {
			f := upstream.Finding{Check: set.Setting}
			name := fmt.Sprintf("%q (%s)", cert.Subject.CommonName, fingerprint(cert))
			until := cert.NotAfter.Format(time.DateOnly)
			err := set.Validate(cert)
			switch {
			case err != nil:
				f.Detail = fmt.Sprintf("%s %v; %s", name, err, set.Fix)
				f.Failed = !usable
				f.Warning = usable
			case time.Until(cert.NotAfter) < expiryWarning:
				f.Detail = fmt.Sprintf("%s expires on %s; %s", name, until, set.Fix)
				f.Warning = true
			default:
				f.Detail = fmt.Sprintf("%s is valid until %s", name, until)
			}
			findings = append(findings, f)
		}
	}
	return findings
}
