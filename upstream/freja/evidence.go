package freja

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// maxRecordDelay is how far the time of an audit record may be from the time at which Freja signed.
const maxRecordDelay = 24 * time.Hour

// evidence returns the Evidence for a result. details is Freja's JWS, and p is its verified payload.
func (p *payload) evidence(details string) upstream.Evidence {
	evidence := upstream.Evidence{
		Reference: cmp.Or(p.SignRef, p.AuthRef),
		JWS:       details,
		DeviceIP:  readAttribute[networkInfo](p.Attributes.all, "networkInfo").PublicIP,
	}
	if p.SignRef != "" {
		// The person's own signature can be trusted only inside Freja's JWS, so the whole JWS is given as the signature.
		evidence.Signature = base64.StdEncoding.EncodeToString([]byte(details))
		evidence.OCSPResponse = p.Signature.CertificateStatus
	}
	return evidence
}

// Verify implements upstream.Verifier.
func (s *service) Verify(kept upstream.Kept) error {
	if kept.Evidence.JWS == "" {
		return upstream.ErrOtherEvidence
	}
	if s.signers != nil && s.signers.Err() != nil {
		return fmt.Errorf("%w; signing_certs: %w", upstream.ErrNoTrust, s.signers.Err())
	}
	p, err := verifyDetails(kept.Evidence.JWS, s.signingCertificates(), kept.Time)
	if err != nil {
		return err
	}
	if p.OrgIDRef != "" {
		return p.verifyKeptAcceptance(kept)
	}
	stored := kept.Evidence
	signed := p.evidence(stored.JWS)
	milliseconds, _ := p.Timestamp.Int64()
	switch {
	case p.Status != statusApproved:
		return errors.New("the signed status is not APPROVED")
	case stored.Reference != signed.Reference || stored.Signature != signed.Signature || stored.OCSPResponse != signed.OCSPResponse:
		return errors.New("the rest of the evidence does not belong to its JWS")
	case kept.Time.Sub(time.UnixMilli(milliseconds)).Abs() > maxRecordDelay:
		return errors.New("the signed timestamp is more than a day from the record's")
	case kept.UserID != p.Attributes.UserID || !p.confirmsNumber(kept.Number, kept.Time):
		return errors.New("the signed result is about another person")
	case (kept.Signing != nil) != (p.SignRef != ""):
		return errors.New("one of the record and the signed result is a login, and the other a signature")
	case kept.Signing == nil:
		return nil
	case kept.Signing.Message.Markdown:
		return errors.New("the record's text is Markdown, which Freja does not sign")
	}
	digest, err := signingDigest(*kept.Signing)
	if err != nil {
		return err
	}
	return p.checkSigned(digest)
}

// confirmsNumber reports whether the payload has the number, either in the ssn attribute or as the userInfo that
// the order was pushed to. The zero number needs no confirmation.
func (p *payload) confirmsNumber(number nin.Number, at time.Time) bool {
	asWritten, _ := p.Attributes.SSN.parse()
	checked, _ := nin.Parse(asWritten.Country, asWritten.Value, at)
	// Older audit records hold a Danish or Finnish number as Freja wrote it, and not in canonical form.
	if number == (nin.Number{}) || number == checked || number == asWritten {
		return true
	}
	return p.UserInfoType == userInfoTypes[upstream.ByNumber] && number.Country == "SE" &&
		p.isAbout(upstream.Identifier{Kind: upstream.ByNumber, Value: number.Value}, checked)
}
