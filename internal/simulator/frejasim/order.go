package frejasim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

const (
	answerLimit = 2 * time.Minute  // for the person to answer, unless a signing sets its own expiry
	fetchLimit  = 10 * time.Minute // for the relying party to fetch the result, counted from the start

	statusStarted    = "STARTED"
	statusDelivered  = "DELIVERED_TO_MOBILE"
	statusApproved   = "APPROVED"
	statusCanceled   = "CANCELED"
	statusRPCanceled = "RP_CANCELED"
	statusExpired    = "EXPIRED"
	statusRejected   = "REJECTED"
)

// An order is one login or signing. Once it has been stored, Server.mu guards it.
type order struct {
	caller
	ref     string
	created time.Time
	request initRequest
	raw     []byte
	people  people.List
	orgIDs  *orgIDs

	status     string
	person     string
	deviceIP   string
	errorCode  string // makes getOneResult fail
	attributes *attributes
	details    string
}

type result struct {
	reference
	Status     string      `json:"status"`
	Attributes *attributes `json:"requestedAttributes,omitempty"`
	Details    string      `json:"details,omitempty"`
}

// pending reports whether the order is still open. If its time limit has passed, it first marks the order as
// expired.
func (o *order) pending(now time.Time) bool {
	open := o.status == statusStarted || o.status == statusDelivered
	if open && now.Sub(o.created) >= o.request.answerLimit(o.created) {
		o.status = statusExpired
		return false
	}
	return open
}

func (o *order) result(now time.Time) result {
	o.pending(now) // Updates the status if the order has expired.
	return result{reference: o.reference(o.ref), Status: o.status, Attributes: o.attributes, Details: o.details}
}

// resolvePerson sets o.person to the test person whom the request's userInfo names. An INFERRED order names
// nobody. An unknown person is an error, unless acceptUnknown is set.
func (o *order) resolvePerson(acceptUnknown bool) *apiError {
	if o.request.UserInfoType == inferred {
		return nil
	}
	p, ok := o.people.First(o.identifies)
	if ok {
		o.person = p.ID
		return o.checkIdentifiers(p)
	}
	if acceptUnknown {
		return nil
	}
	return newAPIError(codeUnknownUser, "")
}

// identifies reports whether the order's userInfo identifies p.
func (o *order) identifies(p people.Person) bool {
	if o.request.UserInfoType != "ORG_ID" {
		return o.request.identifies(p)
	}
	identifier := o.request.UserInfo
	if holder, ok := o.orgIDs.holderOf(o.party, identifier, o.people); ok {
		return holder.ID == p.ID
	}
	return o.orgIDs.fromOtherThan(o.party, p).is(identifier)
}

// checkIdentifiers returns an error if the order needs an Organisation ID or a custom identifier that p does not
// have.
func (o *order) checkIdentifiers(p people.Person) *apiError {
	if id, _ := o.usableOrgID(p); o.organisation && id == nil {
		return newAPIError(codeNoOrgID, "another issuer's counts only with orgIdIssuer ANY")
	}
	if p.CustomID == "" && slices.Contains(o.request.attributeNames(), "CUSTOM_IDENTIFIER") {
		return newAPIError(codeNoCustomID, "")
	}
	return nil
}

// usableOrgID returns the Organisation ID of p that the order may use, or nil. One from another issuer counts
// only if the request has orgIdIssuer.
func (o *order) usableOrgID(p people.Person) (id *orgID, otherIssuer bool) {
	id = o.orgIDs.from(o.party, p)
	if id != nil || o.request.OrgIDIssuer == nil {
		return id, false
	}
	return o.orgIDs.fromOtherThan(o.party, p), true
}

// checkPerson returns an error that says why p cannot approve the order, or nil if they can.
func (o *order) checkPerson(p people.Person) error {
	openToAnyone := o.person == "" && o.request.UserInfoType == inferred
	if o.person != p.ID && !openToAnyone {
		return errors.New("the login is for someone else")
	}
	if apiErr := o.checkIdentifiers(p); apiErr != nil {
		return errors.New(apiErr.Message)
	}
	if !o.organisation && rank(p.Level) < rank(o.request.Level) {
		return fmt.Errorf("the login needs level %s, and %s has %s", o.request.Level, p.Name(), p.Level)
	}
	return nil
}

// candidates returns the test people who can approve the order.
func (o *order) candidates() []people.Person {
	return o.people.Where(func(p people.Person) bool { return o.checkPerson(p) == nil })
}

// signedLevel returns the minRegistrationLevel to put in the signed details. The Organisation ID service
// documents no minimum level. There the requested value is only echoed, and says nothing about the Organisation
// ID's level.
func (o *order) signedLevel(p people.Person) string {
	asked := cmp.Or(o.request.Level, basic)
	switch {
	case o.organisation:
		return cmp.Or(o.request.Level, extended)
	case asked == inferred || rank(p.Level) < rank(asked):
		return p.Level
	default:
		return asked
	}
}

// view describes the order for the control API.
func (o *order) view(now time.Time) control.Order {
	pending := o.pending(now)
	v := control.Order{
		ID: o.ref, Service: control.Freja, Created: o.created, Flow: o.request.UserInfoType, Organisation: o.organisation,
		Pending: pending, Status: o.status, ErrorCode: o.errorCode, Person: o.person,
		Attributes: o.request.attributeNames(), Level: o.request.Level, EndUserIP: o.request.Device.IP, Request: o.raw,
		Intention: o.request.Data.visibleText(), Signing: o.signing,
	}
	if o.party != "" {
		v.Parameters = map[string]string{"relyingPartyId": o.party}
	}
	if v.Flow != inferred {
		v.Identifier = o.request.plainUserInfo()
	} else if pending {
		v.Link = "frejaeid://" + bindAction + "?transactionReference=" + url.QueryEscape(o.ref)
		v.QR = v.Link
	}
	if pending {
		for _, p := range o.candidates() {
			v.Candidates = append(v.Candidates, p.ID)
		}
	}
	return v
}
