package freja

import (
	"cmp"
	"encoding/base64"
	"errors"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// recordedWithin is how far the time of a record may lie from the time that Freja signed.
const recordedWithin = 24 * time.Hour

// evidence is details, and what its payload p says of the proof.
func (p *payload) evidence(details string) upstream.Evidence {
	evidence := upstream.Evidence{
		Reference: cmp.Or(p.SignRef, p.AuthRef), JWS: details, DeviceIP: read[networkInfo](p.Attributes.all, "networkInfo").PublicIP,
	}
	if p.SignRef != "" {
		// The person's own signature cannot be checked without Freja's around it.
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
	p, err := verify(kept.Evidence.JWS, s.signingCertificates(), kept.Time)
	if err != nil {
		return err
	}
	got, proved := kept.Evidence, p.evidence(kept.Evidence.JWS)
	milliseconds, _ := p.Timestamp.Int64()
	switch {
	case p.Status != approved:
		return errors.New("the signed status is not APPROVED")
	case got.Reference != proved.Reference || got.Signature != proved.Signature || got.OCSPResponse != proved.OCSPResponse:
		return errors.New("the rest of the evidence does not belong to its JWS")
	case kept.Time.Sub(time.UnixMilli(milliseconds)).Abs() > recordedWithin:
		return errors.New("the signed timestamp is more than a day from the record's")
	case kept.UserID != p.Attributes.UserID || !p.vouchesFor(kept.Number, kept.Time):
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

// vouchesFor reports whether number is zero or is signed: as an attribute, or else as whom the order was for.
func (p *payload) vouchesFor(number nin.Number, at time.Time) bool {
	spelt, _ := p.Attributes.SSN.parse()
	checked, _ := nin.Parse(spelt.Country, spelt.Value, at)
	// Older records hold a Danish or Finnish number as Freja spelt it.
	if number == (nin.Number{}) || number == checked || number == spelt {
		return true
	}
	return p.UserInfoType == userInfoTypes[upstream.ByNumber] && number.Country == "SE" &&
		p.isAbout(upstream.Identifier{Kind: upstream.ByNumber, Value: number.Value}, checked)
}
