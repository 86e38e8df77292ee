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

// A problem is Signicat's account of a refused call or a failed session.
type problem struct {
	Code          string `json:"code"`
	Title         string `json:"title"`
	Detail        string `json:"detail"`
	TraceID       string `json:"traceId"`
	InvalidParams []struct {
		Name string `json:"name"`
	} `json:"invalidParams"`
}

// traceID is the shape of the id that Signicat's support asks for, which Scrub would mask.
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

// A refusal is a reply whose status is not a success.
type refusal struct {
	operation string
	status    int
	// fromAPI is false for a page from a proxy on the way, which says nothing of the session.
	fromAPI bool
	problem problem
}

func readRefusal(operation string, reply wire.Reply) *refusal {
	r := &refusal{operation: operation, status: reply.Status}
	r.fromAPI = wire.DecodeJSON(reply.Body, &r.problem) == nil
	return r
}

func (r *refusal) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s: HTTP %d %s", r.operation, r.status, r.problem))
}

func (r *refusal) Is(target error) bool {
	return target == upstream.ErrNoOrder && wire.TurnedAway(r.status)
}

// blamesToken covers both statuses under which Signicat is said to refuse a token.
func (r *refusal) blamesToken() bool {
	return r.status == http.StatusUnauthorized || r.status == http.StatusBadRequest && r.problem.Code == "invalid_token"
}

// isLasting reports whether Signicat itself has refused the call, and will again. A refused token has been renewed by now.
func (r *refusal) isLasting() bool {
	fromSignicat := r.fromAPI || r.status == http.StatusUnauthorized
	return fromSignicat && r.status/100 == 4 && !slices.Contains(passingStatuses, r.status)
}

var passingStatuses = []int{http.StatusRequestTimeout, http.StatusConflict, http.StatusTooEarly, http.StatusTooManyRequests}

// createFailure tells a fault that a retry may cure from one that it will not.
func createFailure(err error) error {
	reason := upstream.Unavailable
	if r, ok := errors.AsType[*refusal](err); ok && r.status/100 == 4 && r.status != http.StatusTooManyRequests {
		reason = r.problem.reason()
	}
	return &upstream.Failure{Reason: reason, Cause: err}
}
