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
	answerLimit = 2 * time.Minute
	fetchLimit  = 10 * time.Minute

	statusStarted    = "STARTED"
	statusDelivered  = "DELIVERED_TO_MOBILE"
	statusApproved   = "APPROVED"
	statusCanceled   = "CANCELED"
	statusRPCanceled = "RP_CANCELED"
	statusExpired    = "EXPIRED"
	statusRejected   = "REJECTED"
)

// order is one login or signing. The server's lock guards it once it is in the ledger.
type order struct {
	caller
	ref     string
	created time.Time
	request initRequest
	raw     []byte
	people  people.List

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

// pending applies the time limit, and reports whether the order is still open.
func (o *order) pending(now time.Time) bool {
	open := o.status == statusStarted || o.status == statusDelivered
	if open && now.Sub(o.created) >= o.request.answerLimit(o.created) {
		o.status = statusExpired
		return false
	}
	return open
}

func (o *order) result(now time.Time) result {
	o.pending(now)
	return result{reference: o.reference(o.ref), Status: o.status, Attributes: o.attributes, Details: o.details}
}

// address finds the person whom a new order names, if it names one.
func (o *order) address(acceptUnknown bool) *apiError {
	if o.request.UserInfoType == inferred {
		return nil
	}
	p, ok := o.people.First(o.request.names)
	if ok {
		o.person = p.ID
		return o.lacks(p)
	}
	if acceptUnknown {
		return nil
	}
	return refuse(codeUnknownUser, "")
}

// lacks finds what the order needs and the person has not been given.
func (o *order) lacks(p people.Person) *apiError {
	if o.organisation && !o.seesOrgID(p) {
		return refuse(codeNoOrgID, "another issuer's counts only with orgIdIssuer ANY")
	}
	if p.CustomID == "" && slices.Contains(o.request.attributeNames(), "CUSTOM_IDENTIFIER") {
		return refuse(codeNoCustomID, "")
	}
	return nil
}

func (o *order) seesOrgID(p people.Person) bool {
	return p.OrgID.Identifier != "" && (!p.OrgID.OtherIssuer || o.request.OrgIDIssuer != nil)
}

// admits says why a person's app would not let them approve the order.
func (o *order) admits(p people.Person) error {
	if o.person != p.ID && (o.person != "" || o.request.UserInfoType != inferred) {
		return errors.New("the login is for someone else")
	}
	if refusal := o.lacks(p); refusal != nil {
		return errors.New(refusal.Message)
	}
	if !o.organisation && rank(p.Level) < rank(o.request.Level) {
		return fmt.Errorf("the login needs level %s, and %s has %s", o.request.Level, p.Name(), p.Level)
	}
	return nil
}

func (o *order) candidates() []people.Person {
	return o.people.Where(func(p people.Person) bool { return o.admits(p) == nil })
}

// signedLevel is the signed minRegistrationLevel. The Organisation ID service documents
// no minimum, so there it is only repeated, and tells nothing of the Organisation ID.
func (o *order) signedLevel(p people.Person) string {
	switch asked := cmp.Or(o.request.Level, basic); {
	case o.organisation:
		return cmp.Or(o.request.Level, extended)
	case asked == inferred || rank(p.Level) < rank(asked):
		return p.Level
	default:
		return asked
	}
}

func (o *order) view(now time.Time) control.Order {
	pending := o.pending(now)
	v := control.Order{
		ID: o.ref, Service: control.Freja, Created: o.created, Flow: o.request.UserInfoType, Organisation: o.organisation,
		Pending: pending, Status: o.status, ErrorCode: o.errorCode, Person: o.person,
		Attributes: o.request.attributeNames(), Level: o.request.Level, EndUserIP: o.request.Device.IP, Request: o.raw,
		Intention: o.request.Data.shown(), Signing: o.signing,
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
