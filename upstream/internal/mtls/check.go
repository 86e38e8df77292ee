package mtls

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"portvakt/upstream"
)

const warnWithin = 30 * 24 * time.Hour

// A Set is the certificates of one setting.
type Set struct {
	Setting      string
	Certificates []*x509.Certificate
	// Fault says why a certificate cannot be used, in words that follow its name.
	Fault func(*x509.Certificate) error
	Fix   string
}

// Sets are all the certificates of a service.
type Sets []Set

// Sets returns the certificates that the connection uses now.
func (c *Connection) Sets() Sets {
	var own []*x509.Certificate
	if c.own != nil {
		own = append(own, c.own.Certificate().Leaf)
	}
	return Sets{
		{"client_cert", own, Validity, "get a new one for " + c.vendor + " and replace the file"},
		{"ca", c.Roots(), Validity, "get " + c.vendor + "'s present root certificate"},
	}
}

// Validity is the Fault of a certificate that is not valid now.
func Validity(cert *x509.Certificate) error { return ValidityAt(cert, time.Now()) }

// ValidityAt is Validity at another time.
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

// Findings fails a certificate only if no other in its set can stand in for it.
// fingerprint names a certificate as its vendor does.
func (sets Sets) Findings(fingerprint func(*x509.Certificate) string) []upstream.Finding {
	var findings []upstream.Finding
	for _, set := range sets {
		usable := slices.ContainsFunc(set.Certificates, func(cert *x509.Certificate) bool { return set.Fault(cert) == nil })
		for _, cert := range set.Certificates {
			f := upstream.Finding{Check: set.Setting}
			name := fmt.Sprintf("%q (%s)", cert.Subject.CommonName, fingerprint(cert))
			until := cert.NotAfter.Format(time.DateOnly)
			switch err := set.Fault(cert); {
			case err != nil:
				f.Detail, f.Failed, f.Warning = fmt.Sprintf("%s %v; %s", name, err, set.Fix), !usable, usable
			case time.Until(cert.NotAfter) < warnWithin:
				f.Detail, f.Warning = fmt.Sprintf("%s expires on %s; %s", name, until, set.Fix), true
			default:
				f.Detail = fmt.Sprintf("%s is valid until %s", name, until)
			}
			findings = append(findings, f)
		}
	}
	return findings
}
