package bankid

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"

	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
)

func (s *service) certificateSets() mtls.Sets {
	sets := s.connection.Sets()
	if s.signatureRoots != nil {
		sets = append(sets, mtls.Set{
			Setting: "signature_roots", Certificates: s.signatureRoots.Certificates(), Validate: mtls.Validity,
			Fix: "add BankID's next root, and keep this one for as long as you keep evidence from its time",
		})
	}
	return sets
}

// Certificates implements upstream.Service.
func (s *service) Certificates() []upstream.Certificate { return s.certificateSets().List() }

// Check implements upstream.Service.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	return append(s.CheckOffline(), s.probe(ctx))
}

// CheckOffline is the part of Check that does not call BankID.
func (s *service) CheckOffline() []upstream.Finding {
	findings := s.certificateSets().Findings(func(cert *x509.Certificate) string { return "SHA-256 " + fingerprint(cert) })
	for _, root := range s.connection.Roots() {
		findings = append(findings, s.checkRoot("ca", fingerprint(root)))
	}
	if s.signatureRoots != nil {
		for _, root := range s.signatureRoots.Certificates() {
			findings = append(findings, s.checkRoot("signature_roots", fingerprint(root)))
		}
	}
	return findings
}

func fingerprint(cert *x509.Certificate) string { return fmt.Sprintf("%x", sha256.Sum256(cert.Raw)) }

// checkRoot says which of BankID's root certificates has the fingerprint, and whether it belongs in setting.
func (s *service) checkRoot(setting, fingerprint string) upstream.Finding {
	f := upstream.Finding{Check: setting}
	for _, known := range []environment{productionEnvironment, testEnvironment} {
		var rightSetting string
		switch fingerprint {
		case known.serverRoot:
			rightSetting = "ca"
		case known.signatureRoot:
			rightSetting = "signature_roots"
		default:
			continue
		}
		f.Detail = fmt.Sprintf("%.16s… is BankID's %s root", fingerprint, known.name)
		switch {
		case rightSetting != setting:
			f.Detail += ", but the one for " + rightSetting + "; servers and signatures have different roots"
			f.Failed = true
		case s.environment != known && s.environment != environment{}:
			f.Detail += ", but url is the " + s.environment.name + " environment; use that one's root alone"
			f.Failed = true
		}
		return f
	}
	f.Detail = fmt.Sprintf("%.16s… is neither BankID's test root nor its production root", fingerprint)
	// An unknown root is suspect only at BankID's own hosts. A simulator, for one, has its own.
	if s.environment != (environment{}) {
		f.Warning = true
		f.Detail += "; unless BankID has announced a new one, get the file again"
	}
	return f
}

// probe tests the connection with a GET of auth, which starts no order. BankID answers 405 Method Not Allowed only
// to a caller whose client certificate it accepts.
func (s *service) probe(ctx context.Context) upstream.Finding {
	f := upstream.Finding{Check: "connection", Failed: true}
	_, err := s.send(ctx, http.MethodGet, "auth", nil)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	status := apiErrorIn(err).status
	switch {
	case status == http.StatusMethodNotAllowed:
		f.Detail = "BankID answers, and accepts the client certificate"
		f.Failed = false
	case err == nil:
		f.Detail = "the server does not answer as BankID does; check url"
	case untrusted:
		f.Detail = fmt.Sprintf("%v; set ca to BankID's root certificate for the environment at url", err)
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		f.Detail = fmt.Sprintf("%v; BankID does not accept client_cert; check that it belongs to the environment at url", err)
	default:
		f.Detail = fmt.Sprintf("%v; check url, the network, and that client_cert belongs to that environment", err)
	}
	return f
}
