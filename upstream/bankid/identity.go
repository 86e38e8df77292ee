package bankid

import (
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// identity checks a completed order against what was asked for, and returns who approved.
func (s *service) identity(o *order, completed completion) (*upstream.Identity, error) {
	number, err := nin.ParseSwedish(completed.User.PersonalNumber, time.Now())
	if err != nil || number.Value != completed.User.PersonalNumber {
		return nil, upstream.Fail(upstream.Unverified, "the completed order has no valid number of twelve digits")
	}
	identity := &upstream.Identity{
		Key: upstream.NumberKey(number), UserID: number.Value, AMR: o.AMR, Level: upstream.Level3,
		Person: upstream.Person{
			Number: number, Name: completed.User.Name, GivenName: completed.User.GivenName, FamilyName: completed.User.Surname,
		},
		Evidence: o.evidence(completed), Time: bankidapp.ApprovedAt(completed.OCSPResponse),
	}
	signed, err := readSignature(completed.Signature)
	if err == nil {
		identity.Evidence.NotBefore = signed.signer().NotBefore
		identity.Evidence.NotAfter = signed.signer().NotAfter
	}
	// The XML signature must be valid for a signing order, and whenever signature_roots is set. Any other login is
	// trusted because of the mutual TLS connection, and must not fail if BankID changes its signature format.
	if s.signatureRoots != nil || o.IsSignature {
		if err == nil {
			err = s.verifyResult(o, signed, number, completed.OCSPResponse)
		}
		if err != nil {
			return nil, upstream.Fail(upstream.Unverified, "the completed order: %w", err)
		}
	}
	if reason, cause := o.checkDemands(number, completed); cause != nil {
		return nil, &upstream.Failure{Reason: reason, Cause: cause, Refused: identity}
	}
	return identity, nil
}

// verifyResult checks that the XML signature belongs to the order. If signature_roots is set, it also checks the
// person's certificate.
func (s *service) verifyResult(o *order, signed *signature, number nin.Number, ocspResponse string) error {
	want := expectedContent{
		number: number, isSignature: o.IsSignature, visible: o.Visible, hidden: o.Hidden, relyingParty: o.RelyingParty,
	}
	if err := signed.checkContent(want); err != nil {
		return err
	}
	if len(o.Policies) > 0 && !slices.ContainsFunc(signed.signer().Policies, o.allowsPolicy) {
		return errors.New("the person's certificate has none of certificate_policies")
	}
	if s.signatureRoots == nil {
		return nil
	}
	return signed.verifyCertificate(s.signatureRoots.Certificates(), ocspResponse, o.Started, time.Now())
}

func (d demands) allowsPolicy(policy x509.OID) bool {
	return slices.ContainsFunc(d.Policies, func(allowed string) bool {
		prefix, wildcard := strings.CutSuffix(allowed, "*")
		return policy.String() == allowed || wildcard && strings.HasPrefix(policy.String(), prefix)
	})
}

// checkDemands returns the reason and the cause if a genuine approval does not meet what the order demands.
// Otherwise the error is nil.
func (o *order) checkDemands(number nin.Number, completed completion) (upstream.Reason, error) {
	app, _ := netip.ParseAddr(completed.Device.IPAddress)
	passedStepUp := completed.StepUp.MRTD || completed.StepUp.Face && slices.Contains(o.StepUp, stepUpFace)
	switch {
	case o.Person != nin.Number{} && number != o.Person:
		return upstream.WrongPerson, errors.New("the result lacks the number that the login is for")
	case !o.allowsRisk(completed.Risk):
		return upstream.HighRisk, fmt.Errorf("the risk is %q, and max_risk is %s", wire.Scrub(completed.Risk), o.MaxRisk)
	case len(o.StepUp) > 0 && !passedStepUp:
		return upstream.StepUpFailed, errors.New("the result tells of no check that step_up allows")
	case o.Device.IsValid() && app.Unmap() != o.Device:
		return upstream.WrongDevice, errors.New("the app did not have the browser's address")
	}
	return "", nil
}

// allowsRisk reports whether risk is within MaxRisk. An empty risk, which means that BankID could not assess it,
// is allowed. An unknown value counts as high.
func (d demands) allowsRisk(risk string) bool {
	allowed := d.allowedRisks()
	return risk == "" || len(allowed) == len(risks) || slices.Contains(allowed, risk)
}

func (o *order) evidence(completed completion) upstream.Evidence {
	evidence := upstream.Evidence{Reference: o.Ref, Details: map[string]string{"risk": completed.Risk}}
	if completed.StepUp.MRTD {
		evidence.Details[stepUpDocument] = "true"
	}
	if completed.StepUp.Face {
		evidence.Details[stepUpFace] = "true"
	}
	if o.IsSignature || o.Wants.Has(upstream.WantEvidence) {
		evidence.Signature = completed.Signature
		evidence.OCSPResponse = completed.OCSPResponse
		evidence.DeviceIP = completed.Device.IPAddress
		evidence.Details["uhi"] = completed.Device.UHI
		evidence.Details["bankIdIssueDate"] = completed.IssueDate
	}
	maps.DeleteFunc(evidence.Details, func(_, value string) bool { return value == "" })
	return evidence
}
