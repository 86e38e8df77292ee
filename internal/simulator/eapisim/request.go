package eapisim

import (
	"crypto/hmac"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	diglias   = "diglias"
	bankID    = "bankid"
	otherUnit = "bankid-otherunit"
	norBankID = "norbankid"
	telia     = "telia"

	// connectPrefix begins a parameter that attaches one of the relying party's own attributes to the person. Such a
	// request needs an auth_timestamp within connectSkew of the current time.
	connectPrefix = "auth_rp_"
	connectSkew   = 5 * time.Minute
)

func methods() []string { return []string{bankID, otherUnit, diglias, norBankID, telia} }

// request is an AuthnRequest.
type request struct{ values url.Values }

func (q request) get(name string) string { return q.values.Get(name) }
func (q request) method() string         { return q.get("auth_authnmethod") }

func (q request) list(name string) []string {
	if !q.values.Has(name) {
		return nil
	}
	return strings.Split(q.get(name), ",")
}

// authenticate checks that the request comes from the company and has valid links. The browser must not be sent
// to any of those links unless this succeeds.
func (q request) authenticate(company, key string) error {
	for name, values := range q.values {
		if len(values) > 1 {
			return fmt.Errorf("%s is repeated", name)
		}
	}
	links := []string{"auth_returnlink", "auth_cancellink", "auth_rejectlink"}
	for _, name := range append([]string{"auth_companyname", "auth_requestid", "mac"}, links...) {
		if q.get(name) == "" {
			return fmt.Errorf("%s is missing", name)
		}
	}
	if q.get("auth_companyname") != company {
		return fmt.Errorf("auth_companyname %q is unknown", q.get("auth_companyname"))
	}
	if !hmac.Equal([]byte(q.get("mac")), []byte(mac(key, q.values))) {
		return errors.New("mac is wrong: it is upper-case hex of HMAC-MD5 over the sorted, unescaped auth_ parameters")
	}
	for _, name := range links {
		if !isHTTPURL(q.get(name)) {
			return fmt.Errorf("%s is not an absolute http or https URL", name)
		}
	}
	return nil
}

func isHTTPURL(link string) bool {
	u, err := url.Parse(link)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// validate checks the parameters of an authenticated request. An error is reported to the relying party as code
// 101.
func (q request) validate(now time.Time) error {
	if m := q.method(); q.values.Has("auth_authnmethod") && !slices.Contains(methods(), m) {
		return fmt.Errorf("auth_authnmethod %q is unknown", m)
	}
	for name := range q.values {
		if err := q.validateParameter(name, now); err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
	}
	return nil
}

func (q request) validateParameter(name string, now time.Time) error {
	value := q.get(name)
	switch name {
	case "auth_companyname", "auth_returnlink", "auth_cancellink", "auth_rejectlink", "auth_authnmethod":
	case "auth_requestid":
		if len(value) < 16 {
			return errors.New("is shorter than 16 bytes")
		}
	case "auth_userid":
		return validateUserID(q.method(), value)
	case "auth_responsedetails":
		for _, class := range q.list(name) {
			if !slices.Contains([]string{"validity", "device", "pki"}, class) {
				return fmt.Errorf("has the unknown class %q", class)
			}
		}
	case "RelayState":
		if _, err := base64.StdEncoding.DecodeString(value); err != nil {
			return errors.New("is not Base64")
		}
	default:
		if strings.HasPrefix(name, "auth_") {
			return q.validateIdfyedParameter(name, now)
		}
	}
	return nil
}

func validateUserID(method, value string) error {
	length, ok := map[string]int{otherUnit: 12, norBankID: 11}[method]
	if !ok {
		return errors.New("goes only with bankid-otherunit and norbankid")
	}
	if len(value) != length || strings.Trim(value, "0123456789") != "" {
		return fmt.Errorf("must be %d digits for %s", length, method)
	}
	return nil
}

// validateIdfyedParameter checks a parameter that is allowed only with Idfyed's own method, diglias.
func (q request) validateIdfyedParameter(name string, now time.Time) error {
	value := q.get(name)
	switch {
	case name == "auth_attributes":
		for _, attribute := range q.list(name) {
			if !slices.Contains(contractAttributes(), attribute) && !q.isAmbassadorFor(attribute) {
				return fmt.Errorf("has %q, which is not in the contract", attribute)
			}
		}
	case name == "auth_register":
		if value != "true" && value != "false" {
			return errors.New("must be true or false")
		}
	case name == "auth_timestamp":
		if _, err := time.Parse(time.RFC3339, value); err != nil || strings.ContainsAny(value, ".,") {
			return errors.New("must look like 2015-03-05T08:54:43Z")
		}
	case strings.HasPrefix(name, connectPrefix):
		if err := q.validateConnect(strings.TrimPrefix(name, connectPrefix), now); err != nil {
			return err
		}
	default:
		return errors.New("is no request parameter")
	}
	if m := q.method(); m != "" && m != diglias {
		return errors.New("goes only with diglias")
	}
	return nil
}

func (q request) validateConnect(attribute string, now time.Time) error {
	if !q.isAmbassadorFor(attribute) {
		return fmt.Errorf("is refused: the company is ambassador only for %s_ attributes", q.get("auth_companyname"))
	}
	stamp, err := time.Parse(time.RFC3339, q.get("auth_timestamp"))
	if err != nil || now.Sub(stamp).Abs() > connectSkew {
		return errors.New("needs an auth_timestamp within five minutes of now")
	}
	return nil
}

// isAmbassadorFor reports whether the company may set an attribute, which Idfyed calls being its ambassador. The
// simulator allows the attributes whose names begin with the company's.
func (q request) isAmbassadorFor(attribute string) bool {
	return strings.HasPrefix(attribute, q.get("auth_companyname")+"_")
}

// link returns the cancel or reject link with its unsigned parameters.
func (q request) link(name string, params url.Values) string {
	u, _ := url.Parse(q.get(name)) // authenticate has parsed it.
	params.Set("inresponseto", q.get("auth_requestid"))
	if u.RawQuery != "" {
		u.RawQuery += "&"
	}
	u.RawQuery += params.Encode()
	return u.String()
}

// rejectLink returns the address that reports an error to the relying party.
func (q request) rejectLink(code, message string) string {
	return q.link("auth_rejectlink", url.Values{"error_code": {code}, "error_message": {message}})
}
