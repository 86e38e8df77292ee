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
	// recordedWithin is far longer than an approval can wait for its audit record.
	recordedWithin = 24 * time.Hour
)

var nonceID = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 2}

// Verify implements upstream.Verifier. A broker's evidence of a BankID login is of the same kind.
func (s *service) Verify(kept upstream.Kept) error {
	switch {
	case kept.Evidence.Signature == "" || !strings.HasPrefix(kept.AMR, amrThisDevice):
		return upstream.ErrOtherEvidence
	case s.signatureRoots == nil:
		return fmt.Errorf("%w; set signature_roots", upstream.ErrNoTrust)
	}
	signed, err := readSignature(kept.Evidence.Signature)
	if err != nil {
		return err
	}
	c := claim{number: kept.Number, signs: kept.Signing != nil}
	switch txn := encode(txnPrefix + kept.Txn); {
	case c.signs:
		c.visible, c.hidden = digestOf(encode(kept.Signing.Message.Text)), digestOf(cmp.Or(kept.Signing.Data, txn))
	// A broker's login names no txn.
	case bytes.HasPrefix(decode(strings.Join(signed.data.Hidden, "")), []byte(txnPrefix)):
		c.hidden = digestOf(txn)
	}
	if err := signed.proves(c); err != nil {
		return err
	}
	return signed.trust(s.signatureRoots.Certificates(), kept.Evidence.OCSPResponse, kept.Time.Add(-recordedWithin), kept.Time)
}

// trust fails unless the signer's bank said, between from and until, that the certificate behind this very
// signature was good. Certificates are judged as of that moment, so the answer is the same years later.
func (s *signature) trust(roots []*x509.Certificate, ocspResponse string, from, until time.Time) error {
	response, err := ocsp.ParseResponseForCert(decode(ocspResponse), s.signer(), nil)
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
	// The errors of x509 are left out, since they can name the person.
	if err != nil || len(chains[0]) < 2 {
		return errors.New("the person's certificate does not lead to any of signature_roots")
	}
	switch at := response.ProducedAt; {
	case !speaksFor(response, chains[0][1]):
		return errors.New("the OCSP response is not signed by a responder of the certificate's issuer")
	case response.Status != ocsp.Good:
		return errors.New("the OCSP response does not call the certificate good")
	case !s.isNamedBy(response):
		return errors.New("the OCSP response's nonce is not that of this signature")
	case at.Before(from.Add(-clockSkew)) || at.After(until.Add(clockSkew)):
		return fmt.Errorf("the OCSP response is from %s, which is not the time of the order", at.Format(time.RFC3339))
	}
	return nil
}

// speaksFor checks the purpose of the certificate that signed the response, which package ocsp does not.
// Without that, anyone with a BankID from the same issuer could vouch for anyone else.
func speaksFor(response *ocsp.Response, issuer *x509.Certificate) bool {
	responder, at := response.Certificate, response.ProducedAt
	return responder != nil && responder.CheckSignatureFrom(issuer) == nil &&
		slices.Contains(responder.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning) &&
		!at.Before(responder.NotBefore) && !at.After(responder.NotAfter)
}

// isNamedBy reports whether the response's nonce begins with the SHA-1 of the signature, as BankID makes it.
// Package ocsp leaves out the extensions of the response as a whole.
func (s *signature) isNamedBy(response *ocsp.Response) bool {
	var data struct {
		Version                          int `asn1:"optional,explicit,default:0,tag:0"`
		Responder, ProducedAt, Responses asn1.RawValue
		Extensions                       []pkix.Extension `asn1:"optional,explicit,tag:1"`
	}
	_, err := asn1.Unmarshal(response.TBSResponseData, &data)
	sum := sha1.Sum([]byte(s.text))
	return err == nil && slices.ContainsFunc(data.Extensions, func(e pkix.Extension) bool {
		return e.Id.Equal(nonceID) && bytes.HasPrefix(e.Value, sum[:])
	})
}
