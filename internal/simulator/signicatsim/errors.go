package signicatsim

import (
	"cmp"
	"crypto/rand"
	"net/http"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
)

const (
	codeValidation    = "validation_error"
	codeQuota         = "quota_usage_over_limit"
	codePermission    = "missing_permission"
	codeUnexpected    = "unexpected_error"
	codeServerProblem = "idp:server-problem"
	codeInProgress    = "idp:sbid:already-in-progress"
	codeBadParameter  = "idp:sbid:invalid-parameter"
	codeService       = "idp:sbid:rp-service-error"
	codeTimeout       = "idp:sbid:timeout"
	codeCertificate   = "idp:sbid:cert-error"
	codeStartFailed   = "idp:sbid:start-failed"
	codeCancelled     = "idp:sbid:cancelled"
	codeUnknown       = "idp:sbid:unknown-error"
)

// Failures lists the error codes that a session can end with.
func Failures() []page.Option {
	return []page.Option{
		{Value: codeTimeout, Label: "Not finished in time"},
		{Value: codeStartFailed, Label: "The app was never started"},
		{Value: codeCertificate, Label: "Blocked or outdated BankID"},
		{Value: codeCancelled, Label: "A parallel login was started"},
		{Value: codeService, Label: "BankID cannot be reached"},
		{Value: control.None, Label: "No code, as when a redirect times out"},
		{Value: codeUnknown, Label: "Unknown error"},
		{Value: "idp:sbid:not-yet-invented", Label: "A code outside the specification"},
	}
}

// problem is the body of an HTTP error, and a failed session's error.
type problem struct {
	Type          string         `json:"type"`
	Title         string         `json:"title"`
	Detail        string         `json:"detail,omitempty"`
	Code          string         `json:"code"`
	Status        int            `json:"status,omitempty"`
	TraceID       string         `json:"traceId,omitempty"`
	InvalidParams []invalidParam `json:"invalidParams,omitempty"`
}

type invalidParam struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

func newProblem(status int, code, detail string) *problem {
	return &problem{
		Type: "about:blank", Title: http.StatusText(status), Detail: detail,
		Code: code, Status: status, TraceID: rand.Text(),
	}
}

func invalid(name, reason string) *problem {
	p := newProblem(http.StatusBadRequest, codeValidation, name+": "+reason)
	p.InvalidParams = []invalidParam{{Name: name, Reason: reason}}
	return p
}

// injectedError returns an error that a test has asked for, with the HTTP status that belongs to its code.
func injectedError(code string) *problem {
	status := map[string]int{
		codeService: http.StatusInternalServerError, codeServerProblem: http.StatusInternalServerError,
		codeUnexpected: http.StatusInternalServerError, codeQuota: http.StatusTooManyRequests,
		"authorization_header_missing": http.StatusUnauthorized,
		codePermission:                 http.StatusForbidden, "not_found": http.StatusNotFound,
	}[code]
	return newProblem(cmp.Or(status, http.StatusBadRequest), code, "simulated failure")
}

// writeFault replies to a call that an injected fault applies to, with Signicat's error for the HTTP status.
func writeFault(w http.ResponseWriter, status int) {
	if status == http.StatusTooManyRequests {
		injectedError(codeQuota).write(w)
		return
	}
	code := codeUnexpected
	if status == http.StatusForbidden {
		code = codePermission
	}
	newProblem(status, code, "simulated failure").write(w)
}

func (p *problem) write(w http.ResponseWriter) {
	if p.Status == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", "1")
	}
	jsonhttp.WriteJSON(w, p.Status, p)
}
