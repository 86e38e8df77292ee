// Package oauth holds the errors that clients may see, and the checked
// parameters that they send. Any other error is internal, and never reaches a client.
package oauth

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// A Code is the value of error in a response.
type Code string

// The codes of RFC 6749, RFC 6750, OpenID Connect and CIBA that Portvakt uses.
const (
	AccessDenied            Code = "access_denied"
	AuthorizationPending    Code = "authorization_pending"
	ExpiredToken            Code = "expired_token"
	InvalidBindingMessage   Code = "invalid_binding_message"
	InvalidClient           Code = "invalid_client"
	InvalidGrant            Code = "invalid_grant"
	InvalidRequest          Code = "invalid_request"
	InvalidRequestObject    Code = "invalid_request_object"
	InvalidRequestURI       Code = "invalid_request_uri"
	InvalidScope            Code = "invalid_scope"
	InvalidToken            Code = "invalid_token"
	LoginRequired           Code = "login_required"
	RegistrationUnsupported Code = "registration_not_supported"
	RequestURIUnsupported   Code = "request_uri_not_supported"
	ServerError             Code = "server_error"
	SlowDown                Code = "slow_down"
	TemporarilyUnavailable  Code = "temporarily_unavailable"
	UnauthorizedClient      Code = "unauthorized_client"
	UnknownUserID           Code = "unknown_user_id"
	UnmetRequirements       Code = "unmet_authentication_requirements"
	UnsupportedGrantType    Code = "unsupported_grant_type"
	UnsupportedResponseType Code = "unsupported_response_type"
)

// An Error is sent to the client as it is.
type Error struct {
	Code        Code   `json:"error"`
	Description string `json:"error_description"`
	// Status is the HTTP status, where the error is the response.
	Status int `json:"-"`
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
	return &Error{code, description, status}
}

// WithStatus returns e with another status.
func (e *Error) WithStatus(status int) *Error { return &Error{e.Code, e.Description, status} }

func (e *Error) Error() string { return string(e.Code) + ": " + e.Description }

// ErrorIn returns the Error in err, if there is one.
func ErrorIn(err error) (*Error, bool) { return errors.AsType[*Error](err) }
