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

// identity checks a completed order against what was asked for.
func (s *service) identity(o *order, done completion) (*upstream.Identity, error) {
	number, err := nin.ParseSwedish(done.User.PersonalNumber, time.Now())
	if err != nil || number.Value != done.User.PersonalNumber {
		return nil, upstream.Fail(upstream.Unverified, "the completed order has no valid number of twelve digits")
	}
	identity := &upstream.Identity{
		Key: upstream.NumberKey(number), UserID: number.Value, AMR: o.AMR, Level: upstream.Level3,
		Person:   upstream.Person{Number: number, Name: done.User.Name, GivenName: done.User.GivenName, FamilyName: done.User.Surname},
		Evidence: o.evidence(done), Time: bankidapp.ApprovedAt(done.OCSPResponse),
	}
	signed, err := readSignature(done.Signature)
	if err == nil {
		identity.Evidence.NotBefore, identity.Evidence.NotAfter = signed.signer().NotBefore, signed.signer().NotAfter
	}
	// Otherwise a login rests on the connection alone, and a signature of a new kind must not stop it.
	if s.signatureRoots != nil || o.Signs {
		if err == nil {
			err = s.verifyResult(o, signed, number, done.OCSPResponse)
		}
		if err != nil {
			return nil, upstream.Fail(upstream.Unverified, "the completed order: %w", err)
		}
	}
	if reason, cause := o.objection(number, done); cause != nil {
		return nil, &upstream.Failure{Reason: reason, Cause: cause, Refused: identity}
	}
	return identity, nil
}

func (s *service) verifyResult(o *order, signed *signature, number nin.Number, ocspResponse string) error {
	if err := signed.proves(claim{number: number, signs: o.Signs, visible: o.Visible, hidden: o.Hidden, party: o.Party}); err != nil {
		return err
	}
	if len(o.Policies) > 0 && !slices.ContainsFunc(signed.signer().Policies, o.allowsPolicy) {
		return errors.New("the person's certificate has none of certificate_policies")
	}
	if s.signatureRoots == nil {
		return nil
	}
	return signed.trust(s.signatureRoots.Certificates(), ocspResponse, o.Started, time.Now())
}

func (d demands) allowsPolicy(policy x509.OID) bool {
	return slices.ContainsFunc(d.Policies, func(allowed string) bool {
		prefix, wildcard := strings.CutSuffix(allowed, "*")
		return policy.String() == allowed || wildcard && strings.HasPrefix(policy.String(), prefix)
	})
}

// objection says why a genuine approval will not do, if it will not.
func (o *order) objection(number nin.Number, done completion) (upstream.Reason, error) {
	app, _ := netip.ParseAddr(done.Device.IPAddress)
	switch {
	case o.Person != nin.Number{} && number != o.Person:
		return upstream.WrongPerson, errors.New("the result lacks the number that the login is for")
	case !o.allowsRisk(done.Risk):
		return upstream.HighRisk, fmt.Errorf("the risk is %q, and max_risk is %s", wire.Scrub(done.Risk), o.MaxRisk)
	case len(o.StepUp) > 0 && !done.StepUp.MRTD && !(done.StepUp.Face && slices.Contains(o.StepUp, stepUpFace)):
		return upstream.StepUpFailed, errors.New("the result tells of no check that step_up allows")
	case o.Device.IsValid() && app.Unmap() != o.Device:
		return upstream.WrongDevice, errors.New("the app did not have the browser's address")
	}
	return "", nil
}

// allowsRisk passes a risk that BankID could not work out, and takes a word that is new to mean high.
func (d demands) allowsRisk(risk string) bool {
	allowed := risks[:slices.Index(risks, d.MaxRisk)+1]
	return risk == "" || len(allowed) == len(risks) || slices.Contains(allowed, risk)
}

func (o *order) evidence(done completion) upstream.Evidence {
	evidence := upstream.Evidence{Reference: o.Ref, Details: map[string]string{"risk": done.Risk}}
	if done.StepUp.MRTD {
		evidence.Details[stepUpDocument] = "true"
	}
	if done.StepUp.Face {
		evidence.Details[stepUpFace] = "true"
	}
	if o.Signs || o.Wants.Has(upstream.WantEvidence) {
		evidence.Signature, evidence.OCSPResponse, evidence.DeviceIP = done.Signature, done.OCSPResponse, done.Device.IPAddress
		evidence.Details["uhi"], evidence.Details["bankIdIssueDate"] = done.Device.UHI, done.IssueDate
	}
	maps.DeleteFunc(evidence.Details, func(_, value string) bool { return value == "" })
	return evidence
}
