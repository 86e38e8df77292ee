package frejasim

import (
	"encoding/base64"
	"encoding/json"
	"net/netip"
	"regexp"
	"slices"
	"unicode/utf8"

	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/people"
)

const (
	inferred = "INFERRED"
	basic    = "BASIC"
	extended = "EXTENDED"
	plus     = "PLUS"
)

// initRequest is the request that starts a login or a signing. Any optional field may be null, because Freja's
// own client library sends it that way.
type initRequest struct {
	UserInfoType string `json:"userInfoType"`
	UserInfo     string `json:"userInfo"`
	Level        string `json:"minRegistrationLevel"`
	Attributes   []struct {
		Name string `json:"attribute"`
	} `json:"attributesToReturn"`
	Confirmation string           `json:"userConfirmationMethod"`
	OrgIDIssuer  *string          `json:"orgIdIssuer"`
	DynamicQR    bool             `json:"useDynamicQrCode"`
	Device       originDevice     `json:"originDeviceDetails"`
	Restrict     *json.RawMessage `json:"restrict"`
	Confidential *json.RawMessage `json:"confidential"`

	// Only the Signature Service accepts the fields below.
	SignatureType string            `json:"signatureType"`
	DataType      string            `json:"dataToSignType"`
	Data          dataToSign        `json:"dataToSign"`
	Title         *string           `json:"title"`
	Push          *pushNotification `json:"pushNotification"`
	Expiry        *int64            `json:"expiry"`
}

type originDevice struct {
	Cookie       string `json:"frejaCookie"`
	UserAgent    string `json:"userAgent"`
	IP           string `json:"userIpAddress"`
	FlowType     string `json:"flowType"`
	WarningStart string `json:"newDeviceWarningStartDate"`
}

type ssn struct {
	Country string `json:"country"`
	SSN     string `json:"ssn"`
}

// rank orders the registration levels: 0 for BASIC or an unknown level, 1 for EXTENDED and 2 for PLUS.
func rank(level string) int { return max(0, slices.Index([]string{basic, extended, plus}, level)) }

func (q *initRequest) attributeNames() []string {
	var names []string
	for _, a := range q.Attributes {
		names = append(names, a.Name)
	}
	return names
}

func (q *initRequest) validate(c caller) *apiError {
	if apiErr := q.validateUserInfo(c); apiErr != nil {
		return apiErr
	}
	// An Organisation ID is never below EXTENDED, whatever the request says.
	atBasic := !c.organisation && (q.Level == "" || q.Level == basic)
	_, badIP := netip.ParseAddr(q.Device.IP)
	switch {
	case !c.signing && q.hasSigningFields():
		return newAPIError(codeUnreadable, "a login has nothing to sign")
	case !slices.Contains([]string{"", basic, extended, plus, inferred}, q.Level):
		return newAPIError(codeLevel, "%q is unknown", q.Level)
	case !slices.Contains([]string{"", "DEFAULT", "DEFAULT_AND_FACE"}, q.Confirmation):
		return newAPIError(codeParameters, "userConfirmationMethod %q is unknown", q.Confirmation)
	case q.Confirmation == "DEFAULT_AND_FACE" && atBasic:
		return newAPIError(codeParameters, "DEFAULT_AND_FACE needs level EXTENDED or PLUS")
	case q.OrgIDIssuer != nil && *q.OrgIDIssuer != "ANY":
		return newAPIError(codeOrgIDIssuer, "it must be ANY or absent")
	case q.DynamicQR:
		return newAPIError(codeNotAllowed, "dynamic QR codes are not simulated")
	case !slices.Contains([]string{"", "SAME_DEVICE", "ANOTHER_DEVICE"}, q.Device.FlowType):
		return newAPIError(codeParameters, "flowType %q is unknown", q.Device.FlowType)
	case q.Device.IP != "" && badIP != nil:
		return newAPIError(codeParameters, "userIpAddress is no IP address")
	case q.Restrict != nil:
		return newAPIError(codeRestrict, "it is no longer supported")
	case q.Confidential != nil:
		return newAPIError(codeConfidential, "it is not simulated")
	}
	return q.validateAttributes(c, atBasic)
}

func (q *initRequest) validateAttributes(c caller, atBasic bool) *apiError {
	if q.Attributes != nil && len(q.Attributes) == 0 {
		return newAPIError(codeAttributes, "leave it out rather than send an empty list")
	}
	for _, name := range q.attributeNames() {
		level, known := levelNeededFor(name)
		switch {
		case !known:
			return newAPIError(codeAttributes, "%q is unknown", name)
		case level == extended && atBasic:
			return newAPIError(codeAttributes, "%s needs level EXTENDED or PLUS", name)
		case name == "INTEGRATOR_SPECIFIC_USER_ID" && c.party == "":
			return newAPIError(codeNotIntegrator, "")
		}
	}
	return nil
}

func (q *initRequest) validateUserInfo(c caller) *apiError {
	text := q.UserInfo
	var pattern, form string
	switch q.UserInfoType {
	case inferred:
		pattern, form = `N/A`, "N/A"
	case "EMAIL":
		pattern, form = `[^@\s]+@[^@\s]+`, "an e-mail address"
	case "PHONE":
		pattern, form = `\+(46[1-9]|4[0-57-9]\d|[1-35-9]\d\d)\d{5,12}`, "like +46701740605"
	case "UPI":
		pattern, form = `\d{4}-\d{6}-\d{4}`, "like 0000-000000-0001"
	case "SSN":
		number := q.ssn()
		text = number.Country + " " + number.SSN
		pattern = `SE \d{12}|NO \d{11}|DK \d{10}|FI \d{6}[-A]\w{4}`
		form = "Base64 of JSON with country and ssn, 12 digits for SE"
	case "ORG_ID":
		if !c.organisation {
			return newAPIError(codeUserInfoType, "ORG_ID belongs to the Organisation ID service")
		}
		pattern, form = `.+`, "an identifier"
	default:
		return newAPIError(codeUserInfoType, "%q is unknown", q.UserInfoType)
	}
	if utf8.RuneCountInString(q.UserInfo) > 256 {
		return newAPIError(codeUserInfo, "it is over 256 characters")
	}
	if !regexp.MustCompile(`^(?:` + pattern + `)$`).MatchString(text) {
		return newAPIError(codeUserInfo, "for %s it must be %s", q.UserInfoType, form)
	}
	return nil
}

// ssn decodes the userInfo of an SSN request. It returns the zero value if userInfo is malformed.
func (q *initRequest) ssn() ssn {
	var number ssn
	data, err := base64.StdEncoding.DecodeString(q.UserInfo)
	if err != nil || jsonhttp.DecodeStrict(data, &number) != nil {
		return ssn{}
	}
	return number
}

// identifies reports whether the request's userInfo identifies p. For ORG_ID, see order.identifies.
func (q *initRequest) identifies(p people.Person) bool {
	switch q.UserInfoType {
	case "EMAIL":
		return slices.Contains(p.Emails, q.UserInfo)
	case "PHONE":
		return p.Phone == q.UserInfo
	case "UPI":
		return p.UPI == q.UserInfo
	case "SSN":
		// Freja learns a person's number only above BASIC.
		return p.Level != basic && q.ssn() == ssn{Country: p.Country, SSN: p.Number}
	}
	return false
}

// plainUserInfo returns userInfo as it appears in the signed details, where an SSN is decoded from Base64.
func (q *initRequest) plainUserInfo() string {
	if q.UserInfoType != "SSN" {
		return q.UserInfo
	}
	data, _ := base64.StdEncoding.DecodeString(q.UserInfo) // validate has decoded it.
	return string(data)
}
