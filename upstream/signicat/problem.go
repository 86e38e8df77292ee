package signicat

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A problem is Signicat's description of an error, in an error reply or in a failed session.
type problem struct {
	Code          string `json:"code"`
	Title         string `json:"title"`
	Detail        string `json:"detail"`
	TraceID       string `json:"traceId"`
	InvalidParams []struct {
		Name string `json:"name"`
	} `json:"invalidParams"`
}

// traceID matches the id that Signicat's support asks for. Such an id is logged as it is, since wire.Scrub would
// mask it.
var traceID = regexp.MustCompile(`^(00-)?[0-9a-f]{32}(-[0-9a-f]{16}-0[01])?$`)

func (p problem) String() string {
	words := []string{p.Code, p.Title, p.Detail}
	for _, param := range p.InvalidParams {
		words = append(words, param.Name)
	}
	text := wire.Scrub(strings.Join(words, " "))
	if traceID.MatchString(p.TraceID) {
		text += " (trace " + p.TraceID + ")"
	}
	return text
}

func (p problem) reason() upstream.Reason {
	switch p.Code {
	case "idp:sbid:timeout":
		return upstream.Timeout
	case "idp:sbid:start-failed":
		return upstream.NotStarted
	case "idp:sbid:cert-error":
		return upstream.Blocked
	case "idp:sbid:cancelled", "idp:sbid:already-in-progress":
		return upstream.Conflict
	case "idp:sbid:rp-service-error", "idp:server-problem":
		return upstream.Unavailable
	}
	return upstream.Unknown
}

// An apiError is a reply whose status is not a success.
type apiError struct {
	operation string
	status    int
	// fromAPI is false if the body is not Signicat's JSON. The reply may then be from a proxy, and says nothing about
	// the session.
	fromAPI bool
	problem problem
}

func readAPIError(operation string, reply wire.Reply) *apiError {
	r := &apiError{operation: operation, status: reply.Status}
	r.fromAPI = wire.DecodeJSON(reply.Body, &r.problem) == nil
	return r
}

func (r *apiError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s: HTTP %d %s", r.operation, r.status, r.problem))
}

// Is matches upstream.ErrNoOrder if the status shows that the request had no effect.
func (r *apiError) Is(target error) bool {
	return target == upstream.ErrNoOrder && wire.TurnedAway(r.status)
}

// isTokenRejected reports whether Signicat rejected the access token. It is said to do so both with 401, and with
// 400 and the code invalid_token.
func (r *apiError) isTokenRejected() bool {
	return r.status == http.StatusUnauthorized || r.status == http.StatusBadRequest && r.problem.Code == "invalid_token"
}

// isPermanent reports whether Signicat itself refused the call, and would refuse it again. That includes a 401,
// because api.do has already tried with a new token.
func (r *apiError) isPermanent() bool {
	fromSignicat := r.fromAPI || r.status == http.StatusUnauthorized
	return fromSignicat && r.status/100 == 4 && !slices.Contains(transientStatuses, r.status)
}

var transientStatuses = []int{http.StatusRequestTimeout, http.StatusConflict, http.StatusTooEarly, http.StatusTooManyRequests}

// createFailure returns the Failure for a session that could not be created. Its reason is Unavailable, unless
// Signicat answered with a 4xx status other than 429.
func createFailure(err error) error {
	reason := upstream.Unavailable
	if r, ok := errors.AsType[*apiError](err); ok && r.status/100 == 4 && r.status != http.StatusTooManyRequests {
		reason = r.problem.reason()
	}
	return &upstream.Failure{Reason: reason, Cause: err}
}
