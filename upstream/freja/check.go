package freja

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
)

func (s *service) signingCertificates() []*x509.Certificate {
	if s.signers == nil {
		return nil
	}
	return s.signers.Certificates()
}

func (s *service) certificateSets() mtls.Sets {
	return append(s.connection.Sets(), mtls.Set{
		Setting: "signing_certs", Certificates: s.signingCertificates(),
		Validate: func(cert *x509.Certificate) error {
			_, err := signingKey(cert, time.Now())
			return err
		},
		Fix: "add Freja's next signing certificate, and remove this one when no evidence that it signed is kept",
	})
}

// Certificates implements upstream.Service.
func (s *service) Certificates() []upstream.Certificate { return s.certificateSets().List() }

// Check implements upstream.Service.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	findings := s.CheckOffline()
	for _, p := range []product{personal, organisation} {
		// An upstream that no method uses yet is checked against the personal service.
		if s.products[p] || p == personal && len(s.products) == 0 {
			findings = append(findings, api{service: s, product: p}.probe(ctx))
		}
	}
	return findings
}

// CheckOffline is the part of Check that does not call Freja.
func (s *service) CheckOffline() []upstream.Finding {
	return s.certificateSets().Findings(func(cert *x509.Certificate) string { return "x5t " + thumbprint(cert) })
}

// probe tests the connection by asking for an order that does not exist. Freja answers "unknown reference" only to
// a caller whose client certificate it accepts.
func (a api) probe(ctx context.Context) upstream.Finding {
	f := upstream.Finding{Check: a.product.name + " service", Failed: true}
	_, err := a.getOneResult(ctx, randomReference())
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	reason, _ := reasonFor(err)
	switch {
	case hasCode(err, codeUnknownReference):
		f.Detail = "Freja answers, and accepts the client certificate"
		f.Failed = false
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
