package freja

import (
	"errors"
	"fmt"
	"net/http"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A status is the state of an order, as getOneResult reports it.
type status string

const (
	statusStarted    status = "STARTED"
	statusDelivered  status = "DELIVERED_TO_MOBILE"
	statusApproved   status = "APPROVED"
	statusCanceled   status = "CANCELED"
	statusRPCanceled status = "RP_CANCELED"
	statusExpired    status = "EXPIRED"
	statusRejected   status = "REJECTED"
)

func (s status) pending() bool { return s == statusStarted || s == statusDelivered }

// failure returns the Failure for a status that is neither pending, approved nor expired.
func (s status) failure() error {
	switch s {
	case statusCanceled:
		return upstream.Fail(upstream.Cancelled, "the person declined in the app (%s)", s)
	case statusRPCanceled:
		return upstream.Fail(upstream.Cancelled, "the order was cancelled by us (%s)", s)
	case statusRejected:
		return upstream.Fail(upstream.Conflict, "Freja rejected the order, as it does when a person has two at once (%s)", s)
	}
	return upstream.Fail(upstream.Unknown, "Freja gave the unknown status %q", wire.Scrub(string(s)))
}

// The error codes that get special handling. Any other code is taken to be a mistake in the configuration.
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

// advice holds the fix that is added to the error text, for the codes that an operator can act on.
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

// An apiError is an error reply from Freja that has an error code.
type apiError struct {
	code    int
	message string
}

func (r *apiError) Error() string {
	if r.revealsAccount() {
		// Freja's message is left out. It could repeat an identifier that wire.Scrub would not recognise.
		return fmt.Sprintf("Freja error %d (this person cannot log in here)", r.code)
	}
	text := fmt.Sprintf("Freja error %d (%s)", r.code, r.message)
	if fix, ok := advice[r.code]; ok {
		text += "; " + fix
	}
	return text
}

// revealsAccount reports whether the code tells something about the person's account, or that there is none.
func (r *apiError) revealsAccount() bool {
	switch r.code {
	case codeBadUserInfo, codeServiceDisabled, codeNoSuchUser, codeNoCustomID, codeNoCustomIDToSign, codeNoOrganisationID:
		return true
	}
	return false
}

func hasCode(err error, code int) bool {
	r, ok := errors.AsType[*apiError](err)
	return ok && r.code == code
}

func revealsAccount(err error) bool {
	r, ok := errors.AsType[*apiError](err)
	return ok && r.revealsAccount()
}

// An httpStatusError is an error reply that has no Freja error code, only an HTTP status.
type httpStatusError int

func (s httpStatusError) Error() string {
	if isTransientStatus(int(s)) {
		return fmt.Sprintf("HTTP %d", int(s))
	}
	return fmt.Sprintf("HTTP %d; check url, and that client_cert belongs to that environment", int(s))
}

// Is matches upstream.ErrNoOrder if the status shows that the request had no effect.
func (s httpStatusError) Is(target error) bool {
	return target == upstream.ErrNoOrder && wire.TurnedAway(int(s))
}

// isTransientStatus reports whether the status means an outage or overload, so that a later call may work.
func isTransientStatus(httpStatus int) bool {
	return httpStatus >= 500 || httpStatus == http.StatusTooManyRequests || httpStatus == http.StatusRequestTimeout
}

// reasonFor maps the error of a call to a Reason. final is true if the error ends the order, and false if the
// order can be polled again.
func reasonFor(err error) (reason upstream.Reason, final bool) {
	if s, ok := errors.AsType[httpStatusError](err); ok && !isTransientStatus(int(s)) {
		return upstream.Unknown, false
	}
	r, ok := errors.AsType[*apiError](err)
	switch {
	case !ok, r.code == codeInternal:
		return upstream.Unavailable, false
	case r.code == codeSecondOrder:
		return upstream.Conflict, true
	case r.code == codeUnknownReference:
		return upstream.Timeout, true
	case r.revealsAccount() && r.code != codeBadUserInfo:
		return upstream.Rejected, true
	}
	return upstream.Unknown, true
}
