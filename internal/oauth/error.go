// Package oauth defines the OAuth errors that clients may see, and parses and checks the parameters that they send.
// An error of any other type is internal, and never reaches a client.
package oauth

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"
)

// A Code is the value of the "error" parameter in an error response.
type Code string

// The codes of RFC 6749, RFC 6750, RFC 8707, RFC 9449, OpenID Connect and CIBA that Portvakt uses.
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
	InvalidTarget           Code = "invalid_target"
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

// An Error is an OAuth error response. Its Code and Description are sent to the client unchanged.
type Error struct {
	Code        Code
	Description string
	// Status is the HTTP status to use when the error is answered directly and not by a redirect.
	Status int
	// Setting optionally names the setting that the operator could change to allow the request. It is logged, and
	// never sent to the client.
	Setting string
}

// Errorf makes an Error with its code's usual HTTP status. It replaces the characters that RFC 6749 does not allow
// in error_description.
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

// WithStatus returns a copy of e with another HTTP status.
func (e *Error) WithStatus(status int) *Error {
	return &Error{e.Code, e.Description, status, e.Setting}
}

// WithSettingHint returns a copy of e that names the setting that would allow the request, as a hint in the operator's log.
func (e *Error) WithSettingHint(setting string) *Error {
	return &Error{e.Code, e.Description, e.Status, setting}
}

// ResponseBody returns e as the body of a JSON error response.
func (e *Error) ResponseBody() *oidc.Error {
	wire := &oidc.Error{Description: e.Description}
	setText(&wire.ErrorType, string(e.Code))
	return wire
}

// setText sets a field whose type the library does not export.
func setText[T ~string](field *T, text string) { *field = T(text) }

func (e *Error) Error() string { return string(e.Code) + ": " + e.Description }

// ErrorIn returns the *Error in err's chain, if there is one.
func ErrorIn(err error) (*Error, bool) { return errors.AsType[*Error](err) }
