package freja

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// An offerRequest is the request of initAdd.
type offerRequest struct {
	UserInfoType string            `json:"userInfoType"`
	UserInfo     string            `json:"userInfo"`
	OrgID        orgID             `json:"organisationId"`
	MinLevel     registrationLevel `json:"minRegistrationLevel"`
	// Expiry is in milliseconds.
	Expiry int64  `json:"expiry"`
	Text   string `json:"text,omitempty"`
}

type offerReference struct {
	Ref string `json:"orgIdRef"`
}

// Offer implements upstream.OrgIDIssuer.
func (i issuer) Offer(ctx context.Context, offer upstream.OrgIDOffer) (upstream.OrgIDOffer, error) {
	level, levelErr := i.levelToOffer(offer.Level)
	expires, expiryErr := offerExpiry(offer.Expires, time.Now())
	if err := errors.Join(checkOrgID(offer.OrgID), checkOffer(offer), levelErr, expiryErr); err != nil {
		return offer, err
	}
	offer.Level = string(level)
	offer.Expires = expires
	request := offerRequest{
		UserInfoType: userInfoTypes[offer.To.Kind], UserInfo: userInfo(offer.To), OrgID: encodeOrgID(offer.OrgID),
		MinLevel: level, Expiry: expires.UnixMilli(), Text: offer.Text,
	}
	var reply offerReference
	if err := i.change(ctx, "initAdd", "initAddOrganisationIdRequest", request, &reply); err != nil {
		return offer, err
	}
	if reply.Ref == "" || len(reply.Ref) > maxAuthRef {
		return offer, fmt.Errorf("initAdd: the reply has no usable orgIdRef; %w", upstream.ErrUnconfirmed)
	}
	offer.Reference = reply.Ref
	return offer, nil
}

func checkOffer(offer upstream.OrgIDOffer) error {
	switch {
	case offer.To.Kind == "" || offer.To.Kind == upstream.ByOrgID:
		// An offer that names nobody would give the ID to whoever scanned it.
		return errors.New("an offer must name its person by number, e-mail address, phone number or UPI")
	case !utf8.ValidString(offer.Text):
		return errors.New("the text is not UTF-8")
	}
	return nil
}

// levelToOffer returns the level to issue an ID at. A method with level: PLUS takes every ID of its account to be
// level 3, because a login does not tell an ID's level. Such an account must therefore issue no lower one.
func (i issuer) levelToOffer(wanted string) (registrationLevel, error) {
	switch level := registrationLevel(strings.ToUpper(wanted)); {
	case level == plus, level == "" && i.service.orgIDsArePlus:
		return plus, nil
	case level != extended && level != "":
		return "", errors.New("the level must be EXTENDED or PLUS")
	case i.service.orgIDsArePlus:
		return "", errors.New("a method of this upstream has level: PLUS, and would give level 3 to an ID at EXTENDED; " +
			"issue it at PLUS, or lower the method's level")
	}
	return extended, nil
}

// Answer implements upstream.OrgIDIssuer.
func (i issuer) Answer(ctx context.Context, offer upstream.OrgIDOffer) (upstream.OfferStatus, upstream.Evidence, error) {
	var reply struct {
		Status  status `json:"status"`
		Details string `json:"details"`
	}
	e := managementEndpoint("getOneResult", "getOneOrganisationIdResultRequest")
	e.repeatable = true
	err := i.service.call(ctx, e, offerReference{offer.Reference}, &reply)
	evidence := upstream.Evidence{Reference: offer.Reference}
	switch {
	case hasCode(err, codeUnknownReference):
		return upstream.OfferUnknown, evidence, nil
	case err != nil:
		return "", evidence, explainRefusal(err)
	case reply.Status.pending():
		return upstream.OfferWaiting, evidence, nil
	case reply.Status == statusCanceled:
		return upstream.OfferDeclined, evidence, nil
	case reply.Status == statusRPCanceled:
		return upstream.OfferWithdrawn, evidence, nil
	case reply.Status == statusExpired:
		return upstream.OfferExpired, evidence, nil
	case reply.Status != statusApproved:
		return "", evidence, fmt.Errorf("Freja gave the offer the unknown status %q", wire.Scrub(string(reply.Status)))
	}
	if err := i.checkAcceptance(reply.Details, offer); err != nil {
		return "", evidence, fmt.Errorf("Freja says that the offer was accepted, but %w", err)
	}
	evidence.JWS = reply.Details
	return upstream.OfferAccepted, evidence, nil
}

// checkAcceptance fails unless Freja has signed, in details, that the offer's person accepted it.
func (i issuer) checkAcceptance(details string, offer upstream.OrgIDOffer) error {
	p, err := verifyDetails(details, i.service.signingCertificates(), time.Now())
	switch {
	case err != nil:
		return err
	case p.OrgIDRef != offer.Reference:
		return errors.New("the signed orgIdRef is that of another offer")
	case p.Status != statusApproved:
		return errors.New("the signed status is not APPROVED")
	case p.UserInfoType != userInfoTypes[offer.To.Kind] || !p.isAbout(offer.To, nin.Number{}):
		return errors.New("the signed result is not about the person who was asked")
	case p.MinLevel != "" && p.MinLevel.level() < registrationLevel(offer.Level).level():
		return errors.New("the signed level is below the offer's")
	}
	return nil
}

// verifyKeptAcceptance is Verify for a payload that says that an offer was accepted. Its record is written when an
// operator next asks, which can be weeks after Freja signed.
func (p *payload) verifyKeptAcceptance(kept upstream.Kept) error {
	switch {
	case p.Status != statusApproved:
		return errors.New("the signed status is not APPROVED")
	case kept.UserID != "" || kept.Signing != nil:
		return errors.New("the record is of a login or a signature, and the signed result of an offer")
	case kept.Evidence.Reference != p.OrgIDRef:
		return errors.New("the rest of the evidence does not belong to its JWS")
	case !p.confirmsNumber(kept.Number, kept.Time):
		return errors.New("the signed result is about another person")
	}
	return nil
}

// Withdraw implements upstream.OrgIDIssuer.
func (i issuer) Withdraw(ctx context.Context, reference string) (bool, error) {
	err := i.change(ctx, "cancelAdd", "cancelAddOrganisationIdRequest", offerReference{reference}, nil)
	if hasCode(err, codeUnknownReference) {
		return false, nil
	}
	return err == nil, err
}
