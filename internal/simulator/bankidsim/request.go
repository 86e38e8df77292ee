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

	"portvakt/internal/simulator/rig"
)

// kind is the path by which an order was started.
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

// request is the body of any of the four kinds. Pointers tell an empty value,
// which is refused, from one that is left out.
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

func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func parseRequest(k kind, body []byte) (*request, *apiError) {
	q := &request{}
	if err := rig.DecodeStrict(body, q); err != nil {
		return nil, invalid("%v", err)
	}
	checkStart := q.checkApp
	if k.phone() {
		checkStart = q.checkPhone
	}
	return q, cmp.Or(checkStart(), q.checkTexts(k), q.Requirement.check())
}

// number is the one person who may answer, if the order names one.
func (q *request) number() string {
	return valueOf(cmp.Or(q.PersonalNumber, q.Requirement.PersonalNumber))
}

func (q *request) text() string {
	text, _ := base64.StdEncoding.DecodeString(valueOf(q.Visible)) // checkTexts refuses what is not Base64.
	return string(text)
}

func (q *request) checkPhone() *apiError {
	switch {
	case q.EndUserIP != nil || q.ReturnURL != nil || q.ReturnRisk != nil || q.Web != nil || q.App != nil:
		return invalid("a phone order takes no endUserIp, returnUrl, returnRisk, web or app")
	case q.Requirement.PersonalNumber != nil:
		return invalid("a phone order takes no requirement.personalNumber")
	case !twelveDigits.MatchString(valueOf(q.PersonalNumber)):
		return invalid("personalNumber must be 12 digits")
	case q.CallInitiator == nil:
		return invalid("callInitiator is required")
	}
	return oneOf("callInitiator", q.CallInitiator, "user", "RP")
}

func (q *request) checkApp() *apiError {
	w, a := valueOf(q.Web), valueOf(q.App)
	ip, err := netip.ParseAddr(valueOf(q.EndUserIP))
	switch {
	case q.PersonalNumber != nil || q.CallInitiator != nil:
		return invalid("personalNumber and callInitiator are for phone orders; use requirement.personalNumber")
	case err != nil || ip.Zone() != "":
		return invalid("endUserIp must be an IPv4 or IPv6 address")
	case q.Web != nil && q.App != nil:
		return invalid("send web or app, not both")
	case (q.Web != nil && w == web{}) || (q.App != nil && a == app{}):
		return invalid("web and app need at least one member")
	case !domainName.MatchString(valueOf(w.ReferringDomain)):
		return invalid("web.referringDomain may hold only a-z, digits, dots and dashes")
	}
	return cmp.Or(
		length("returnUrl", q.ReturnURL, 1, 512),
		length("web.referringDomain", w.ReferringDomain, 3, 253),
		length("web.userAgent", w.UserAgent, 1, 512),
		length("web.deviceIdentifier", w.DeviceIdentifier, 1, 64),
		length("app.appIdentifier", a.AppIdentifier, 2, 256),
		length("app.deviceOS", a.DeviceOS, 1, 128),
		length("app.deviceModelName", a.DeviceModelName, 1, 128),
		length("app.deviceIdentifier", a.DeviceIdentifier, 1, 64),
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
		encoded("userVisibleData", q.Visible, visible),
		encoded("userNonVisibleData", q.NonVisible, hidden),
		oneOf("userVisibleDataFormat", q.Format, "plaintext", markdown),
		checkVisible(q.text(), valueOf(q.Format)),
	)
}

func checkVisible(text, format string) *apiError {
	unprintable := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\r\n\t", r) }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unprintable) {
		return invalid("userVisibleData must be UTF-8 text without control characters")
	}
	// This is the one rule of the markup that BankID has been seen to enforce.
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
	return oneOf("requirement.cardReader", r.CardReader, "class1", "class2")
}

// steps are the extra checks among which the person chooses one.
func (r requirement) steps() []string {
	if valueOf(r.MRTD) {
		return []string{stepMRTD}
	}
	return r.StepUp
}

func (r requirement) allowsPolicy(policy string) bool {
	if r.CardReader != nil && policy != "1.2.3.4.10" && policy != "1.2.752.78.1.2" {
		return false
	}
	return len(r.Policies) == 0 || slices.ContainsFunc(r.Policies, func(allowed string) bool {
		prefix, wild := strings.CutSuffix(allowed, "*")
		return allowed == policy || (wild && strings.HasPrefix(policy, prefix))
	})
}

// firstPolicy picks among the BankIDs that every test person has: mobile, on
// file and on card, under the test policies and then production's.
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

func length(name string, value *string, least, most int) *apiError {
	if n := utf8.RuneCountInString(valueOf(value)); value != nil && (n < least || n > most) {
		return invalid("%s must have from %d to %d characters", name, least, most)
	}
	return nil
}

func encoded(name string, value *string, most int) *apiError {
	text := valueOf(value)
	if _, err := base64.StdEncoding.Strict().DecodeString(text); err != nil || strings.ContainsAny(text, "\r\n") {
		return invalid("%s must be padded standard Base64 on one line", name)
	}
	return length(name, value, 1, most)
}

func oneOf(name string, value *string, allowed ...string) *apiError {
	if value != nil && !slices.Contains(allowed, *value) {
		return invalid("%s must be %s", name, strings.Join(allowed, " or "))
	}
	return nil
}
