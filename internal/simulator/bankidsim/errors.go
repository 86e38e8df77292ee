package bankidsim

import (
	"cmp"
	"fmt"
	"io"
	"net/http"

	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
)

const (
	codeInvalid     = "invalidParameters"
	codeInProgress  = "alreadyInProgress"
	codeNotFound    = "notFound"
	codeMethod      = "methodNotAllowed"
	codeMediaType   = "unsupportedMediaType"
	codeInternal    = "internalError"
	codeMaintenance = "maintenance"
	codeTooMany     = "tooManyRequests"
	// codeForbidden is not one of BankID's error codes. It selects the HTML page that BankID's front end sends with
	// a 403.
	codeForbidden = "403"
)

type apiError struct {
	Code    string `json:"errorCode"`
	Details string `json:"details"`
}

func newAPIError(code, details string) *apiError { return &apiError{Code: code, Details: details} }

func invalid(format string, args ...any) *apiError {
	return newAPIError(codeInvalid, fmt.Sprintf(format, args...))
}

// injectedError returns an error that a test has asked for.
func injectedError(code string) *apiError { return newAPIError(code, "Simulated failure") }

func (e *apiError) write(w http.ResponseWriter) {
	if e.Code == codeForbidden {
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(http.StatusForbidden)
		_, _ = io.WriteString(w, "<!doctype html><title>403</title><h1>Forbidden</h1>")
		return
	}
	status := map[string]int{
		"unauthorized": http.StatusUnauthorized, codeNotFound: http.StatusNotFound, codeMethod: http.StatusMethodNotAllowed,
		"requestTimeout": http.StatusRequestTimeout, codeMediaType: http.StatusUnsupportedMediaType,
		codeTooMany: http.StatusTooManyRequests, codeInternal: http.StatusInternalServerError,
		codeMaintenance: http.StatusServiceUnavailable,
	}[e.Code]
	jsonhttp.WriteJSON(w, cmp.Or(status, http.StatusBadRequest), e)
}

// writeFault replies to a call that an injected fault applies to, with BankID's error for the HTTP status.
func writeFault(w http.ResponseWriter, status int) {
	code := map[int]string{
		http.StatusForbidden:          codeForbidden,
		http.StatusTooManyRequests:    codeTooMany,
		http.StatusServiceUnavailable: codeMaintenance,
	}[status]
	injectedError(cmp.Or(code, codeInternal)).write(w)
}

// Failures lists the hint codes with which an order can fail.
func Failures() []page.Option {
	return []page.Option{
		{Value: hintCertificate, Label: "The BankID is blocked or too old"},
		{Value: hintExpired, Label: "Not answered in time"},
		{Value: hintStartFailed, Label: "The app was not started in time"},
		{Value: hintCancelled, Label: "Cancelled by a newer order"},
		{Value: "userDeclinedCall", Label: "The person is not in a call"},
		{Value: "notSupportedByUserApp", Label: "The app is too old"},
		{Value: "mrtdVerificationFailed", Label: "The ID document was not accepted"},
		{Value: "facialRecognitionFailed", Label: "The face was not recognised"},
		{Value: "stepUpFailed", Label: "The extra check failed"},
		{Value: "nfcNotSupportedByDevice", Label: "The phone has no NFC"},
		{Value: "multipleBankIdsOnDevice", Label: "The phone has several BankIDs"},
		{Value: "transactionRiskBlocked", Label: "Blocked as too risky"},
		{Value: "notYetInvented", Label: "A code outside the specification"},
	}
}
