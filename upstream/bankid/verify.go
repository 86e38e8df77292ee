package bankid

import (
	"bytes"
	"cmp"
	"crypto/sha1"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ocsp"

	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
)

const (
	// clockSkew is how far BankID's clock and ours may differ.
	clockSkew = 5 * time.Minute
	// maxRecordDelay limits the time from an approval to its audit record. It is far longer than that ever takes.
	maxRecordDelay = 24 * time.Hour
)

// ocspNonceOID is id-pkix-ocsp-nonce, from RFC 6960.
var ocspNonceOID = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 2}

// Verify implements upstream.Verifier. It also verifies the evidence of a BankID login through a broker, which has
// the same format.
func (s *service) Verify(kept upstream.Kept) error {
	switch {
	case kept.Evidence.Signature == "" || !strings.HasPrefix(kept.AMR, amrThisDevice):
		return upstream.ErrOtherEvidence
	case s.signatureRoots == nil:
		return fmt.Errorf("%w; set signature_roots", upstream.ErrNoTrust)
	case s.signatureRoots.Err() != nil:
		return fmt.Errorf("%w; signature_roots: %w", upstream.ErrNoTrust, s.signatureRoots.Err())
	}
	signed, err := readSignature(kept.Evidence.Signature)
	if err != nil {
		return err
	}
	c := expectedContent{number: kept.Number, isSignature: kept.Signing != nil}
	txn := encodeBase64(txnPrefix + kept.Txn)
	hiddenData := decodeBase64(strings.Join(signed.data.Hidden, ""))
	switch {
	case c.isSignature:
		c.visible = digestOf(encodeBase64(kept.Signing.Message.Text))
		c.hidden = digestOf(cmp.Or(kept.Signing.Data, txn))
	case bytes.HasPrefix(hiddenData, []byte(txnPrefix)):
		// The txn is checked only if the signature has one. A login through a broker does not.
		c.hidden = digestOf(txn)
	}
	if err := signed.checkContent(c); err != nil {
		return err
	}
	earliest := kept.Time.Add(-maxRecordDelay)
	return signed.verifyCertificate(s.signatureRoots.Certificates(), kept.Evidence.OCSPResponse, earliest, kept.Time)
}

// verifyCertificate checks that the signer's certificate leads to one of roots, and that the OCSP response calls
// it good. The response must be for this signature, and be produced between from and until.
//
// Certificates are judged as of the time of the response, so the answer is the same years later.
func (s *signature) verifyCertificate(roots []*x509.Certificate, ocspResponse string, from, until time.Time) error {
	response, err := ocsp.ParseResponseForCert(decodeBase64(ocspResponse), s.signer(), nil)
	if err != nil {
		return errors.New("the OCSP response is missing, is not rightly signed, or is about another certificate")
	}
	chains, err := s.signer().Verify(x509.VerifyOptions{
		Roots: mtls.Pool(roots), Intermediates: mtls.Pool(s.chain[1:]),
		CurrentTime: response.ProducedAt, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return errors.New("a certificate in the chain was not valid at the time")
	}
	// The errors of crypto/x509 are not passed on, because they can name the person.
	if err != nil || len(chains[0]) < 2 {
		return errors.New("the person's certificate does not lead to any of signature_roots")
	}
	at := response.ProducedAt
	switch {
	case !hasAuthorizedResponder(response, chains[0][1]):
		return errors.New("the OCSP response is not signed by a responder of the certificate's issuer")
	case response.Status != ocsp.Good:
		return errors.New("the OCSP response does not call the certificate good")
	case !s.matchesNonce(response):
		return errors.New("the OCSP response's nonce is not that of this signature")
	case at.Before(from.Add(-clockSkew)) || at.After(until.Add(clockSkew)):
		return fmt.Errorf("the OCSP response is from %s, which is not the time of the order", at.Format(time.RFC3339))
	}
	return nil
}

// hasAuthorizedResponder reports whether the response is signed by a certificate that issuer made for OCSP signing,
// and that was valid then. Package ocsp does not check the extended key usage. Without this check,
// anyone with a BankID from the same issuer could sign an OCSP response about anyone else.
func hasAuthorizedResponder(response *ocsp.Response, issuer *x509.Certificate) bool {
	responder := response.Certificate
	if responder == nil || responder.CheckSignatureFrom(issuer) != nil {
		return false
	}
	wasValid := mtls.ValidityAt(responder, response.ProducedAt) == nil
	return wasValid && slices.Contains(responder.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning)
}

// matchesNonce reports whether the response's nonce begins with the SHA-1 of the signature, which is how BankID
// ties the two together. It parses the response itself, because package ocsp does not expose responseExtensions.
func (s *signature) matchesNonce(response *ocsp.Response) bool {
	var data struct {
		Version                          int `asn1:"optional,explicit,default:0,tag:0"`
		Responder, ProducedAt, Responses asn1.RawValue
		Extensions                       []pkix.Extension `asn1:"optional,explicit,tag:1"`
	}
	_, err := asn1.Unmarshal(response.TBSResponseData, &data)
	sum := sha1.Sum([]byte(s.text))
	return err == nil && slices.ContainsFunc(data.Extensions, func(e pkix.Extension) bool {
		return e.Id.Equal(ocspNonceOID) && bytes.HasPrefix(e.Value, sum[:])
	})
}
