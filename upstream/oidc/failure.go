package oidc

import (
	"context"
	"errors"

	"portvakt/upstream"
	"portvakt/upstream/oidc/internal/remote"
)

// asFailure turns the error of a call or a check into a failure that ends the attempt.
func asFailure(err error) error { return &upstream.Failure{Reason: reasonOf(err), Cause: err} }

// reasonOf tells an outage from everything else. A token that fails a check is Unknown and not Unverified, because
// Unverified would leave the login open, and the code is used up by then.
func reasonOf(err error) upstream.Reason {
	if errors.Is(err, remote.ErrUnavailable) || errors.Is(err, context.DeadlineExceeded) {
		return upstream.Unavailable
	}
	return upstream.Unknown
}

// reasonForCode maps the error code of an authorization response.
func reasonForCode(code string) upstream.Reason {
	switch code {
	case "access_denied":
		return upstream.Cancelled
	case "temporarily_unavailable", "server_error":
		return upstream.Unavailable
	case "unmet_authentication_requirements":
		return upstream.LevelTooLow
	}
	return upstream.Unknown
}
