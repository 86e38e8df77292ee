package bankidsim

import (
	"cmp"
	"encoding/base64"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"portvakt/internal/simulator/jsonhttp"
)

// kind is the type of an order, written as the API path that starts it.
type kind string

const (
	auth      kind = "auth"
	sign      kind = "sign"
	phoneAuth kind = "phone/auth"
	phoneSign kind = "phone/sign"
)

func (k kind) phone() bool   { return k == phoneAuth || k == phoneSign }
func (k kind) signing() bool { return k == sign || k == phoneSign }

const (
	stepMRTD = "mrtd"
	stepFace = "face"
	markdown = "simpleMarkdownV1"
)

var (
	twelveDigits  = regexp.MustCompile(`^[0-9]{12}$`)
	domainName    = regexp.MustCompile(`^[0-9a-z.-]*$`)
	policyPattern = regexp.MustCompile(`^[0-9]+(\.[0-9]+){3,}(\.\*)?$`)
)

// request is the body of a call that starts an order of any kind. The fields are pointers to tell an empty
// value, which BankID refuses, from an absent one.
type request struct {
	EndUserIP  *string `json:"endUserIp"`
	ReturnURL  *string `json:"returnUrl"`
	ReturnRisk *bool   `json:"returnRisk"`
	Web        *web    `json:"web"`
	App        *app    `json:"app"`

	PersonalNumber *string `json:"personalNumber"`
	CallInitiator  *string `json:"callInitiator"`

	Visible     *string     `json:"userVisibleData"`
	Format      *string     `json:"userVisibleDataFormat"`
	NonVisible  *string     `json:"userNonVisibleData"`
	Requirement requirement `json:"requirement"`
}

type web struct {
	ReferringDomain  *string `json:"referringDomain"`
	UserAgent        *string `json:"userAgent"`
	DeviceIdentifier *string `json:"deviceIdentifier"`
}

type app struct {
	AppIdentifier    *string `json:"appIdentifier"`
	DeviceOS         *string `json:"deviceOS"`
	DeviceModelName  *string `json:"deviceModelName"`
	DeviceIdentifier *string `json:"deviceIdentifier"`
}

type requirement struct {
	PersonalNumber *string  `json:"personalNumber"`
	PinCode        bool     `json:"pinCode"`
	MRTD           *bool    `json:"mrtd"`
	StepUp         []string `json:"stepUp"`
	CardReader     *string  `json:"cardReader"`
	Policies       []string `json:"certificatePolicies"`
}

// valueOf returns *p, or the zero value if p is nil.
func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func parseRequest(k kind, body []byte) (*request, *apiError) {
	q := &request{}
	if err := jsonhttp.DecodeStrict(body, q); err != nil {
		return nil, invalid("%v", err)
	}
	checkStart := q.checkApp
	if k.phone() {
		checkStart = q.checkPhone
	}
	return q, cmp.Or(checkStart(), q.checkTexts(k), q.Requirement.check())
}

// number returns the identity number of the only person who may answer, or "" if the order names nobody.
func (q *request) number() string {
	return valueOf(cmp.Or(q.PersonalNumber, q.Requirement.PersonalNumber))
}

// text returns the decoded userVisibleData.
func (q *request) text() string {
	text, _ := base64.StdEncoding.DecodeString(valueOf(q.Visible)) // checkTexts refuses invalid Base64.
	return string(text)
}

// checkPhone checks the fields that are specific to phone/auth and phone/sign.
func (q *request) checkPhone() *apiError {
	hasAppFields := q.EndUserIP != nil || q.ReturnURL != nil || q.ReturnRisk != nil || q.Web != nil || q.App != nil
	switch {
	case hasAppFields:
		return invalid("a phone order takes no endUserIp, returnUrl, returnRisk, web or app")
	case q.Requirement.PersonalNumber != nil:
		return invalid("a phone order takes no requirement.personalNumber")
	case !twelveDigits.MatchString(valueOf(q.PersonalNumber)):
		return invalid("personalNumber must be 12 digits")
	case q.CallInitiator == nil:
		return invalid("callInitiator is required")
	}
	return checkOneOf("callInitiator", q.CallInitiator, "user", "RP")
}

// checkApp checks the fields that are specific to auth and sign.
func (q *request) checkApp() *apiError {
	w, a := valueOf(q.Web), valueOf(q.App)
	ip, err := netip.ParseAddr(valueOf(q.EndUserIP))
	emptyWeb := q.Web != nil && w == web{}
	emptyApp := q.App != nil && a == app{}
	switch {
	case q.PersonalNumber != nil || q.CallInitiator != nil:
		return invalid("personalNumber and callInitiator are for phone orders; use requirement.personalNumber")
	case err != nil || ip.Zone() != "":
		return invalid("endUserIp must be an IPv4 or IPv6 address")
	case q.Web != nil && q.App != nil:
		return invalid("send web or app, not both")
	case emptyWeb || emptyApp:
		return invalid("web and app need at least one member")
	case !domainName.MatchString(valueOf(w.ReferringDomain)):
		return invalid("web.referringDomain may hold only a-z, digits, dots and dashes")
	}
	return cmp.Or(
		checkLength("returnUrl", q.ReturnURL, 1, 512),
		checkLength("web.referringDomain", w.ReferringDomain, 3, 253),
		checkLength("web.userAgent", w.UserAgent, 1, 512),
		checkLength("web.deviceIdentifier", w.DeviceIdentifier, 1, 64),
		checkLength("app.appIdentifier", a.AppIdentifier, 2, 256),
		checkLength("app.deviceOS", a.DeviceOS, 1, 128),
		checkLength("app.deviceModelName", a.DeviceModelName, 1, 128),
		checkLength("app.deviceIdentifier", a.DeviceIdentifier, 1, 64),
	)
}

func (q *request) checkTexts(k kind) *apiError {
	visible, hidden := 1500, 1500
	if k.signing() {
		visible, hidden = 40_000, 200_000
	}
	if q.Visible == nil && (k.signing() || q.Format != nil) {
		return invalid("userVisibleData is required")
	}
	return cmp.Or(
		checkBase64("userVisibleData", q.Visible, visible),
		checkBase64("userNonVisibleData", q.NonVisible, hidden),
		checkOneOf("userVisibleDataFormat", q.Format, "plaintext", markdown),
		checkVisible(q.text(), valueOf(q.Format)),
	)
}

func checkVisible(text, format string) *apiError {
	unprintable := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\r\n\t", r) }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unprintable) {
		return invalid("userVisibleData must be UTF-8 text without control characters")
	}
	// This is the only rule of simpleMarkdownV1 that BankID has been seen to enforce.
	for line := range strings.Lines(strings.ReplaceAll(text, "\r", "\n")) {
		if format == markdown && strings.HasPrefix(line, "+") && !strings.HasPrefix(line, "+ ") {
			return invalid("userVisibleData: a list item's + must be followed by a space")
		}
	}
	return nil
}

func (r requirement) check() *apiError {
	switch {
	case r.PersonalNumber != nil && !twelveDigits.MatchString(*r.PersonalNumber):
		return invalid("requirement.personalNumber must be 12 digits")
	case r.StepUp != nil && r.MRTD != nil:
		return invalid("requirement.stepUp cannot be combined with requirement.mrtd")
	case slices.ContainsFunc(r.StepUp, func(step string) bool { return step != stepMRTD && step != stepFace }):
		return invalid("requirement.stepUp may hold only mrtd and face")
	case len(r.StepUp) > 0 && !slices.Contains(r.StepUp, stepMRTD):
		return invalid("requirement.stepUp cannot be face alone")
	case slices.ContainsFunc(r.Policies, func(p string) bool { return !policyPattern.MatchString(p) }):
		return invalid("requirement.certificatePolicies must be OIDs, with at most one *, from the fifth position on")
	case r.CardReader != nil && (len(r.Policies) == 0 || r.firstPolicy() == ""):
		return invalid("requirement.cardReader needs the certificate policy of a card")
	}
	return checkOneOf("requirement.cardReader", r.CardReader, "class1", "class2")
}

// steps returns the step-up checks that the order allows. The person must pass one of them, if there are any.
func (r requirement) steps() []string {
	if valueOf(r.MRTD) {
		return []string{stepMRTD}
	}
	return r.StepUp
}

// allowsPolicy reports whether a BankID with the given certificate policy meets the requirement. With cardReader
// set, only BankID on card does, under its test or production policy.
func (r requirement) allowsPolicy(policy string) bool {
	if r.CardReader != nil && policy != "1.2.3.4.10" && policy != "1.2.752.78.1.2" {
		return false
	}
	return len(r.Policies) == 0 || slices.ContainsFunc(r.Policies, func(allowed string) bool {
		prefix, wild := strings.CutSuffix(allowed, "*")
		return allowed == policy || (wild && strings.HasPrefix(policy, prefix))
	})
}

// firstPolicy returns the first certificate policy that the requirement allows, or "" if it allows none. Every
// test person has a mobile BankID, one on file and one on card, under both the test and the production policies.
// The test policies are tried first.
func (r requirement) firstPolicy() string {
	for _, policy := range []string{
		"1.2.3.4.25", "1.2.3.4.5", "1.2.3.4.10", "1.2.752.60.1.6", "1.2.752.78.1.5", "1.2.752.78.1.1", "1.2.752.78.1.2",
	} {
		if r.allowsPolicy(policy) {
			return policy
		}
	}
	return ""
}

func checkLength(name string, value *string, least, most int) *apiError {
	if n := utf8.RuneCountInString(valueOf(value)); value != nil && (n < least || n > most) {
		return invalid("%s must have from %d to %d characters", name, least, most)
	}
	return nil
}

func checkBase64(name string, value *string, most int) *apiError {
	text := valueOf(value)
	if _, err := base64.StdEncoding.Strict().DecodeString(text); err != nil || strings.ContainsAny(text, "\r\n") {
		return invalid("%s must be padded standard Base64 on one line", name)
	}
	return checkLength(name, value, 1, most)
}

func checkOneOf(name string, value *string, allowed ...string) *apiError {
	if value != nil && !slices.Contains(allowed, *value) {
		return invalid("%s must be %s", name, strings.Join(allowed, " or "))
	}
	return nil
}
