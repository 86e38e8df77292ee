// Package oauth holds the errors that clients may see, and the checked
// parameters that they send. Any other error is internal, and never reaches a client.
package oauth

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"
)

// A Code is the value of error in a response.
type Code string

// The codes of RFC 6749, RFC 6750, RFC 9449, OpenID Connect and CIBA that Portvakt uses.
const (
	AccessDenied                 = Code(oidc.AccessDenied)
	AuthorizationPending         = Code(oidc.AuthorizationPending)
	ExpiredToken                 = Code(oidc.ExpiredToken)
	InvalidBindingMessage   Code = "invalid_binding_message"
	InvalidClient                = Code(oidc.InvalidClient)
	InvalidDPoPProof        Code = "invalid_dpop_proof"
	InvalidGrant                 = Code(oidc.InvalidGrant)
	InvalidRequest               = Code(oidc.InvalidRequest)
	InvalidRequestObject    Code = "invalid_request_object"
	InvalidRequestURI       Code = "invalid_request_uri"
	InvalidScope                 = Code(oidc.InvalidScope)
	InvalidToken            Code = "invalid_token"
	LoginRequired                = Code(oidc.LoginRequired)
	RegistrationUnsupported Code = "registration_not_supported"
	RequestURIUnsupported   Code = "request_uri_not_supported"
	ServerError                  = Code(oidc.ServerError)
	SlowDown                     = Code(oidc.SlowDown)
	TemporarilyUnavailable  Code = "temporarily_unavailable"
	UnauthorizedClient           = Code(oidc.UnauthorizedClient)
	UnknownUserID           Code = "unknown_user_id"
	UnmetRequirements       Code = "unmet_authentication_requirements"
	UnsupportedGrantType         = Code(oidc.UnsupportedGrantType)
	UnsupportedResponseType Code = "unsupported_response_type"
)

// An Error is sent to the client as it is.
type Error struct {
	Code        Code
	Description string
	// Status is the HTTP status, where the error is the response.
	Status int
	// Setting, if any, is what the operator could change to allow the request. It goes to the log alone.
	Setting string
}

// Errorf makes an Error with its code's usual status. The description keeps to the characters that RFC 6749 allows.
func Errorf(code Code, format string, args ...any) *Error {
	description := strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r < ' ', r > '~', r == '\\':
			return '?'
		}
		return r
	}, fmt.Sprintf(format, args...))
	status := http.StatusBadRequest
	switch code {
	case InvalidClient, InvalidToken:
		status = http.StatusUnauthorized
	case TemporarilyUnavailable:
		status = http.StatusServiceUnavailable
	case ServerError:
		status = http.StatusInternalServerError
	}
	return &Error{Code: code, Description: description, Status: status}
}

// WithStatus returns e with another status.
func (e *Error) WithStatus(status int) *Error {
	return &Error{e.Code, e.Description, status, e.Setting}
}

// Mend returns e with the name of the setting that would allow the request.
func (e *Error) Mend(setting string) *Error { return &Error{e.Code, e.Description, e.Status, setting} }

// Wire returns e as it stands in a JSON response.
func (e *Error) Wire() *oidc.Error {
	wire := &oidc.Error{Description: e.Description}
	setText(&wire.ErrorType, string(e.Code))
	return wire
}

// setText sets a field whose type the library does not export.
func setText[T ~string](field *T, text string) { *field = T(text) }

func (e *Error) Error() string { return string(e.Code) + ": " + e.Description }

// ErrorIn returns the Error in err, if there is one.
func ErrorIn(err error) (*Error, bool) { return errors.AsType[*Error](err) }
