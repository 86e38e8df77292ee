package freja

import (
	"errors"
	"fmt"
	"net/http"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A status is how far an order has come at Freja.
type status string

const (
	started     status = "STARTED"
	delivered   status = "DELIVERED_TO_MOBILE"
	approved    status = "APPROVED"
	declined    status = "CANCELED"
	withdrawn   status = "RP_CANCELED"
	expired     status = "EXPIRED"
	interrupted status = "REJECTED"
)

func (s status) pending() bool { return s == started || s == delivered }

// failure is the end of an order that is neither pending, approved nor expired.
func (s status) failure() error {
	switch s {
	case declined:
		return upstream.Fail(upstream.Cancelled, "the person declined in the app")
	case withdrawn:
		return upstream.Fail(upstream.Cancelled, "the order was cancelled by us")
	case interrupted:
		return upstream.Fail(upstream.Conflict, "Freja rejected the order, as it does when a person has two at once")
	}
	return upstream.Fail(upstream.Unknown, "Freja gave the unknown status %q", wire.Scrub(string(s)))
}

// The error codes that are more than a fault of set-up.
const (
	codeInternal         = 0
	codeBadUserInfo      = 1002
	codeServiceDisabled  = 1005
	codeNoSuchUser       = 1012
	codeUnknownReference = 1100
	codeSecondOrder      = 2000
	codeNoCustomID       = 2003
	codeNoCustomIDToSign = 3006
	codeNoOrganisationID = 4001
)

const attributeAdvice = "check the method's attributes, and those that are always asked for, against your agreement with Freja"

// advice says what to do about the codes that an operator can act on.
var advice = map[int]string{
	1004: "ask Freja to enable this service for your account, or check relying_party_id",
	1007: "check the method's level",
	1008: "check that client_cert and relying_party_id belong to the environment at url",
	1009: "only an integrator may list INTEGRATOR_SPECIFIC_USER_ID; remove it from attributes",
	1011: "check relying_party_id",
	2002: attributeAdvice,
	3005: attributeAdvice,
	4007: "org_id_issuer: any needs Freja's permission",
}

// A refusal is an error that Freja gave a code.
type refusal struct {
	code    int
	message string
}

func (r *refusal) Error() string {
	if r.aboutPerson() {
		// Its text could repeat an identifier that no scrubbing would recognise.
		return fmt.Sprintf("Freja error %d (this person cannot log in here)", r.code)
	}
	text := fmt.Sprintf("Freja error %d (%s)", r.code, r.message)
	if fix, ok := advice[r.code]; ok {
		text += "; " + fix
	}
	return text
}

// aboutPerson reports whether the code tells something of the person's account, or that there is none.
func (r *refusal) aboutPerson() bool {
	switch r.code {
	case codeBadUserInfo, codeServiceDisabled, codeNoSuchUser, codeNoCustomID, codeNoCustomIDToSign, codeNoOrganisationID:
		return true
	}
	return false
}

func hasCode(err error, code int) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.code == code
}

func aboutPerson(err error) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.aboutPerson()
}

// A statusError is an HTTP status that came without a code.
type statusError int

func (s statusError) Error() string {
	if isBusy(int(s)) {
		return fmt.Sprintf("HTTP %d", int(s))
	}
	return fmt.Sprintf("HTTP %d; check url, and that client_cert belongs to that environment", int(s))
}

func (s statusError) Is(target error) bool {
	return target == upstream.ErrNoOrder && wire.TurnedAway(int(s))
}

func isBusy(httpStatus int) bool {
	return httpStatus >= 500 || httpStatus == http.StatusTooManyRequests || httpStatus == http.StatusRequestTimeout
}

// reasonFor says what a failed call means, and whether it is Freja's last word on the order.
func reasonFor(err error) (reason upstream.Reason, final bool) {
	if s, ok := errors.AsType[statusError](err); ok && !isBusy(int(s)) {
		return upstream.Unknown, false
	}
	r, ok := errors.AsType[*refusal](err)
	switch {
	case !ok, r.code == codeInternal:
		return upstream.Unavailable, false
	case r.code == codeSecondOrder:
		return upstream.Conflict, true
	case r.code == codeUnknownReference:
		return upstream.Timeout, true
	case r.aboutPerson() && r.code != codeBadUserInfo:
		return upstream.Rejected, true
	}
	return upstream.Unknown, true
}
