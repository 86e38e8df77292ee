package freja

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"portvakt/upstream"
)

const warnWithin = 30 * 24 * time.Hour

// A certificateSet is the certificates of one setting.
type certificateSet struct {
	setting string
	certs   []*x509.Certificate
	// fault says why a certificate cannot be used.
	fault func(*x509.Certificate) error
	fix   string
}

func (s *service) signingCertificates() []*x509.Certificate {
	if s.signers == nil {
		return nil
	}
	return s.signers.Certificates()
}

func (s *service) certificateSets() []certificateSet {
	var own, roots []*x509.Certificate
	if s.connection.own != nil {
		own = append(own, s.connection.own.Certificate().Leaf)
	}
	if s.connection.roots != nil {
		roots = s.connection.roots.Certificates()
	}
	cannotSign := func(cert *x509.Certificate) error {
		_, err := signingKey(cert)
		return err
	}
	return []certificateSet{
		{"client_cert", own, validity, "ask Freja for a new one and replace the file"},
		{"ca", roots, validity, "get Freja's present root certificate"},
		{"signing_certs", s.signingCertificates(), cannotSign, "add Freja's next signing certificate, and remove this one when Freja no longer uses it"},
	}
}

// Certificates implements upstream.Service.
func (s *service) Certificates() []upstream.Certificate {
	var all []upstream.Certificate
	for _, set := range s.certificateSets() {
		for _, cert := range set.certs {
			all = append(all, upstream.Certificate{
				Use: set.setting, Subject: cert.Subject.String(), Serial: cert.SerialNumber.Text(16), NotAfter: cert.NotAfter,
			})
		}
	}
	return all
}

// Check implements upstream.Service.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	var findings []upstream.Finding
	for _, set := range s.certificateSets() {
		findings = append(findings, set.findings()...)
	}
	for _, p := range []product{personal, organisation} {
		if s.boards[p] != nil || p == personal && len(s.boards) == 0 {
			findings = append(findings, api{s, p}.probe(ctx))
		}
	}
	return findings
}

// findings fails a certificate only if no other in the set can stand in for it.
func (set certificateSet) findings() []upstream.Finding {
	usable := slices.ContainsFunc(set.certs, func(cert *x509.Certificate) bool { return set.fault(cert) == nil })
	var findings []upstream.Finding
	for _, cert := range set.certs {
		f := upstream.Finding{Check: set.setting}
		name := fmt.Sprintf("%q (x5t %s)", cert.Subject.CommonName, thumbprint(cert))
		until := cert.NotAfter.Format(time.DateOnly)
		switch err := set.fault(cert); {
		case err != nil:
			f.Detail, f.Failed, f.Warning = fmt.Sprintf("%s %v; %s", name, err, set.fix), !usable, usable
		case time.Until(cert.NotAfter) < warnWithin:
			f.Detail, f.Warning = fmt.Sprintf("%s expires on %s; %s", name, until, set.fix), true
		default:
			f.Detail = fmt.Sprintf("%s is valid until %s", name, until)
		}
		findings = append(findings, f)
	}
	return findings
}

// probe asks for an order that does not exist, which Freja denies only to a caller that it knows.
func (a api) probe(ctx context.Context) upstream.Finding {
	f := upstream.Finding{Check: a.product.name + " service", Failed: true}
	_, err := a.oneResult(ctx, madeUpReference())
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch reason, _ := reasonFor(err); {
	case hasCode(err, codeUnknownReference):
		f.Detail, f.Failed = "Freja answers, and accepts the client certificate", false
	case err == nil:
		f.Detail = "the server knows of an order that does not exist; check url"
	case untrusted:
		f.Detail = fmt.Sprintf("%v; set ca to Freja's root certificate for the environment at url", err)
	case reason == upstream.Unavailable:
		f.Detail = fmt.Sprintf("%v; check url, the network, and that client_cert belongs to that environment", err)
	default:
		f.Detail = err.Error()
	}
	return f
}
