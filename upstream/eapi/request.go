package eapi

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// The path segments that the browser comes back to.
const (
	returnSegment = "return"
	cancelSegment = "cancel"
	rejectSegment = "reject"
)

const (
	maxConnectValues = 16
	maxValueBytes    = 256
)

// loginState is the upstream.State of a login that waits for its response. It is stored, so the JSON names must not change.
type loginState struct {
	RequestID string `json:"id"`
	// Relay is the RelayState that was sent.
	Relay string `json:"relay,omitempty"`
	// Lock, if set, is the identity number of the only person who may log in.
	Lock     nin.Number     `json:"lock,omitzero"`
	MinLevel upstream.Level `json:"min_level,omitempty"`
	// Asked lists the attributes that the request named.
	Asked []string `json:"asked,omitempty"`
}

// Begin returns the signed request that the browser takes to the service.
func (m *method) Begin(_ context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	login := loginState{
		RequestID: rand.Text(),
		Relay:     base64.StdEncoding.EncodeToString([]byte(req.Reference)),
		Lock:      req.Lock,
		MinLevel:  req.MinLevel,
		Asked:     m.attributesFor(req),
	}
	params, err := m.signedParams(req, login)
	if err != nil {
		return upstream.Redirect{}, nil, upstream.Fail(upstream.Unknown, "making the request: %w", err)
	}
	state, err := json.Marshal(login)
	if err != nil {
		return upstream.Redirect{}, nil, upstream.Fail(upstream.Unknown, "saving the request: %w", err)
	}
	if m.post {
		return upstream.Redirect{URL: m.url, Form: params}, state, nil
	}
	return upstream.Redirect{URL: m.url + "?" + params.Encode()}, state, nil
}

// signedParams returns the request's parameters, with their MAC.
func (m *method) signedParams(req upstream.Request, login loginState) (url.Values, error) {
	params := make(url.Values, 10)
	set := func(name, value string) {
		if value != "" {
			params.Set(name, value)
		}
	}
	set("auth_companyname", m.company)
	set("auth_requestid", login.RequestID)
	set("auth_returnlink", req.ReturnURL+"/"+returnSegment)
	set("auth_cancellink", req.ReturnURL+"/"+cancelSegment)
	set("auth_rejectlink", req.ReturnURL+"/"+rejectSegment)
	set("auth_userid", m.expectedUser(req))
	set("RelayState", login.Relay)
	if m.authn != anyMethod {
		set("auth_authnmethod", string(m.authn))
	}
	if req.Wants.Has(upstream.WantEvidence) {
		set("auth_responsedetails", m.details)
	}
	if m.authn == diglias {
		if err := m.addDigliasParams(params, req, login.Asked); err != nil {
			return nil, err
		}
	}
	for name, values := range params {
		if !isSignable(values[0]) {
			return nil, fmt.Errorf("%s %s", name, signableAdvice)
		}
	}
	params.Set("mac", m.key.sign(params))
	return params, nil
}

// expectedUser returns the identity number to send as auth_userid, which saves the person from typing it.
// It returns "" if the number is not known, or the method takes none.
func (m *method) expectedUser(req upstream.Request) string {
	var country string
	switch m.authn {
	case bankIDOther:
		country = "SE"
	case norBankID:
		country = "NO"
	default:
		return ""
	}
	text := req.Hint
	if req.Lock != (nin.Number{}) {
		text = req.Lock.Value
	}
	// If text is not a valid number of that country, Value is empty and nothing is sent.
	number, _ := nin.Parse(country, text, time.Now())
	return number.Value
}

// addDigliasParams adds the parameters that only diglias has.
// Connect attributes are values that the service writes to the person's eID.
func (m *method) addDigliasParams(params url.Values, req upstream.Request, asked []string) error {
	if req.Lock != (nin.Number{}) && !slices.Contains(asked, numberAttribute) {
		return fmt.Errorf("the login is for one person, so the method needs %s in its attributes", numberAttribute)
	}
	if len(req.Connect) > maxConnectValues {
		return fmt.Errorf("more than %d Connect attributes", maxConnectValues)
	}
	// The operator's values win over a client's.
	connect := map[string]string{}
	maps.Copy(connect, req.Connect)
	maps.Copy(connect, m.connect)
	names := slices.Clone(asked)
	for _, name := range slices.Sorted(maps.Keys(connect)) {
		if err := checkConnect(name, connect[name]); err != nil {
			return fmt.Errorf("a Connect attribute: %w", err)
		}
		params.Set("auth_rp_"+name, connect[name])
		// If auth_attributes is sent, the service ignores any Connect attribute that is not listed in it.
		if len(m.attributes) > 0 && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(connect) > 0 {
		params.Set("auth_timestamp", time.Now().UTC().Format(time.RFC3339))
	}
	if len(names) > 0 {
		params.Set("auth_attributes", strings.Join(names, ","))
	}
	if m.register {
		params.Set("auth_register", "true")
	}
	return nil
}

func checkConnect(name, value string) error {
	switch {
	case !isAttributeName(name):
		return errors.New("the name must be letters, digits, _, - or ., and at most 64 of them")
	case value == "" || len(value) > maxValueBytes:
		return fmt.Errorf("the value must be 1 to %d bytes long", maxValueBytes)
	case !isSignable(value):
		return errors.New("the value " + signableAdvice)
	}
	return nil
}
