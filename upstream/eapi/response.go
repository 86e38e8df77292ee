package eapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// Finish checks what the browser brought back from the service, and returns the identity or why there is none.
func (m *method) Finish(_ context.Context, state upstream.State, ret upstream.Return) (*upstream.Identity, error) {
	var login loginState
	if err := json.Unmarshal(state, &login); err != nil || login.RequestID == "" {
		return nil, upstream.Fail(upstream.Unverified, "the saved state is not that of an EAPI login")
	}
	if ret.Params.Has("RelayState") && !hasOnlyValue(ret.Params, "RelayState", login.Relay) {
		return nil, upstream.Fail(upstream.Unverified, "RelayState is not the one that was sent")
	}
	switch {
	case ret.Segment == returnSegment && ret.Post:
		return m.accept(login, ret.Params)
	case ret.Segment != cancelSegment && ret.Segment != rejectSegment:
		return nil, upstream.Fail(upstream.Unverified, "the return is not a POST to the return link, a cancel or a reject")
	case !hasOnlyValue(ret.Params, "inresponseto", login.RequestID):
		// A cancel or a reject has no MAC, so the request id is all that ties it to the login.
		return nil, upstream.Fail(upstream.Unverified, "the %s is for another request", ret.Segment)
	case ret.Segment == cancelSegment:
		return nil, upstream.Fail(upstream.Cancelled, "the person cancelled")
	}
	code := ret.Params.Get("error_code")
	message := ret.Params.Get("error_message")
	return nil, upstream.Fail(reasonOf(code), "rejected with code %q: %s", wire.Scrub(code), wire.Scrub(message))
}

// hasOnlyValue reports whether the parameter name occurs exactly once, with the value want.
func hasOnlyValue(params url.Values, name, want string) bool {
	return len(params[name]) == 1 && params[name][0] == want
}

// reasonOf maps the error_code of a reject to a Reason.
func reasonOf(code string) upstream.Reason {
	switch {
	case code == "102":
		return upstream.Unavailable
	case code == "604":
		return upstream.LevelTooLow
	case len(code) == 3 && code >= "200" && code <= "209":
		return upstream.Rejected
	}
	return upstream.Unknown
}

// accept verifies a response, and checks that its identity meets the login's requirements.
func (m *method) accept(login loginState, params url.Values) (*upstream.Identity, error) {
	authn, err := m.verify(login, params)
	if err != nil {
		return nil, &upstream.Failure{Reason: upstream.Unverified, Cause: err}
	}
	identity, err := m.checkedIdentity(login, authn, params)
	return identity, upstream.AfterCompletion(err)
}

// checkedIdentity reads the identity in a verified response, and fails unless it meets the login's requirements.
func (m *method) checkedIdentity(login loginState, authn authnMethod, params url.Values) (*upstream.Identity, error) {
	identity, err := m.readIdentity(authn, params, login.Asked)
	switch {
	case err != nil:
		return nil, &upstream.Failure{Reason: upstream.Unverified, Cause: err}
	case identity.Level < login.MinLevel:
		return nil, upstream.Fail(upstream.LevelTooLow, "%s does not reach level %d", authn, login.MinLevel)
	case login.Lock != (nin.Number{}) && identity.Person.Number != login.Lock:
		return nil, upstream.Fail(upstream.WrongPerson, "the response lacks the number that the login is for")
	}
	return identity, nil
}

// verify checks that the service made the response, and made it for this login. It returns the method that was used.
func (m *method) verify(login loginState, params url.Values) (authnMethod, error) {
	if err := checkUnambiguous(params); err != nil {
		return "", err
	}
	if params.Get("auth_inresponseto") != login.RequestID {
		return "", errors.New("the response is for another request")
	}
	if !m.key.verify(params) {
		return "", errors.New("the response's MAC is wrong; if every login fails so, check mac_key")
	}
	authn := authnMethod(params.Get("auth_authnmethod"))
	if authn == "idfyed" {
		// The vendor's sample code uses the newer brand name.
		authn = diglias
	}
	if !slices.Contains(m.allowed, authn) {
		return "", fmt.Errorf("the response names the method %q, which this login does not allow", wire.Scrub(string(authn)))
	}
	return authn, nil
}

// checkUnambiguous refuses a response whose MAC could have been made for a different set of parameters, or for a request.
func checkUnambiguous(params url.Values) error {
	for _, name := range [...]string{"auth_userid", "auth_inresponseto", "auth_authnmethod", "mac"} {
		if values := params[name]; len(values) != 1 || values[0] == "" {
			return fmt.Errorf("the response must have exactly one %s", name)
		}
	}
	for name, values := range params {
		if !strings.HasPrefix(name, signedPrefix) {
			continue
		}
		switch {
		case isRequestOnly(name):
			return errors.New("the response has a parameter that belongs in a request")
		case strings.ContainsAny(name, "&="):
			return errors.New("the response has a separator inside a name")
		case strings.Contains(joinValues(values), paramBoundary):
			return errors.New("the response has a parameter inside a value")
		}
	}
	return nil
}

func isRequestOnly(name string) bool {
	switch name {
	case "auth_companyname", "auth_requestid", "auth_returnlink", "auth_cancellink", "auth_rejectlink",
		"auth_responsedetails", "auth_attributes", "auth_register", "auth_timestamp":
		return true
	}
	return strings.HasPrefix(name, "auth_rp_")
}
