package signicatsim

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// Signicat's names for Swedish BankID, Norwegian BankID, MitID and the Finnish Trust Network.
	sbid  = "sbid"
	nbid  = "nbid"
	mitid = "mitid"
	ftn   = "ftn"

	flowRedirect = "redirect"
	flowQR       = "QR"
	flowPhone    = "PHONE"

	maxIntention = 1500
)

// request is the body of a create call.
type request struct {
	Flow              string            `json:"flow"`
	Attributes        []string          `json:"requestedAttributes"`
	Callbacks         *callbacks        `json:"callbackUrls"`
	Providers         []string          `json:"allowedProviders"`
	Parameters        map[string]string `json:"additionalParameters"`
	Prefilled         map[string]string `json:"prefilledInput"`
	ExternalReference string            `json:"externalReference"`
	Language          string            `json:"language"`
	Lifetime          int32             `json:"sessionLifetime"`
	LoA               string            `json:"requestedLoa"`
	ThemeID           string            `json:"themeId"`
	Tags              []string          `json:"tags"`
	UsageReference    string            `json:"usageReference"`
	RequestDomain     string            `json:"requestDomain"`
	EncryptionKey     *publicKey        `json:"encryptionPublicKey"`
}

type callbacks struct {
	Success string `json:"success"`
	Abort   string `json:"abort"`
	Error   string `json:"error"`
}

func (q *request) headless() bool { return q.Flow == "headless" }
func (q *request) phone() bool    { return q.Parameters["sbid_auth_type"] == flowPhone }

// kind is redirect, QR, APP_LAUNCH or PHONE.
func (q *request) kind() string {
	switch {
	case !q.headless():
		return flowRedirect
	case q.phone():
		return flowPhone
	default:
		return q.Parameters["sbid_flow"]
	}
}

func (q *request) providers() []string {
	if len(q.Providers) == 0 {
		return []string{sbid, nbid, mitid}
	}
	return q.Providers
}

// shownLanguage returns the language of the login page. Like Signicat, it uses English for a code that it does
// not support, such as nb.
func (q *request) shownLanguage() string {
	if q.Language == "" || slices.Contains([]string{"da", "en", "fi", "no", "sv"}, q.Language) {
		return q.Language
	}
	return "en"
}

// intention returns the decoded text for the app to show, and whether there is a valid one.
func (q *request) intention() (string, bool) {
	text, err := base64.StdEncoding.DecodeString(q.Parameters["sbid_intention_text"])
	return string(text), err == nil && len(text) > 0 && utf8.Valid(text)
}

func (q *request) validate() *problem {
	validateFlow := q.validateCallbacks
	if q.headless() {
		validateFlow = q.validateHeadless
	}
	checks := []func() *problem{q.validateFields, q.validateParameters, q.validatePrefilled, validateFlow}
	for _, check := range checks {
		if p := check(); p != nil {
			return p
		}
	}
	return nil
}

func (q *request) validateFields() *problem {
	switch {
	case q.Flow != flowRedirect && !q.headless():
		return invalid("flow", "must be redirect or headless")
	case q.Attributes == nil:
		return invalid("requestedAttributes", "is required, though it may be empty")
	case slices.ContainsFunc(q.Providers, func(p string) bool { return !slices.Contains([]string{sbid, nbid, mitid, ftn}, p) }):
		return invalid("allowedProviders", "the account has only sbid, nbid, mitid and ftn")
	case utf8.RuneCountInString(q.ExternalReference) > 100:
		return invalid("externalReference", "is over 100 characters")
	case q.Language != "" && (len(q.Language) != 2 || strings.Trim(q.Language, "abcdefghijklmnopqrstuvwxyz") != ""):
		return invalid("language", "must be two letters, like sv")
	case !slices.Contains([]string{"", "low", "substantial", "high"}, strings.ToLower(q.LoA)):
		return invalid("requestedLoa", "must be low, substantial or high")
	case len(q.ThemeID) > 10:
		return invalid("themeId", "is over 10 characters")
	case len(q.Tags) > 100 || slices.ContainsFunc(q.Tags, func(t string) bool { return utf8.RuneCountInString(t) > 100 }):
		return invalid("tags", "may be 100 of 100 characters each")
	case q.EncryptionKey != nil && q.EncryptionKey.parse() == nil:
		return invalid("encryptionPublicKey", "must be an RSA key of 2048 or 4096 bits, with use enc and alg RSA-OAEP")
	case slices.Contains(q.Providers, ftn) && q.EncryptionKey == nil:
		return invalid("encryptionPublicKey", "is required for ftn")
	case slices.Contains(q.Providers, ftn) && q.Prefilled["nin"] != "":
		return invalid("prefilledInput", "nin needs an encrypted request for ftn, which is not simulated")
	}
	return nil
}

// validateParameters checks additionalParameters. It accepts unknown names, because Signicat keeps adding new
// ones.
func (q *request) validateParameters() *problem {
	for name, allowed := range map[string][]string{
		"sbid_flow":                  {flowQR, "APP_LAUNCH"},
		"sbid_initial_flow":          {"DETECT", "APP_LAUNCH", "REMOTE_FLOW"},
		"sbid_auth_type":             {"NORMAL", flowPhone},
		"sbid_phone_initiator":       {"USER", "OPERATOR"},
		"sbid_intention_text_format": {"simpleMarkdownV1"},
	} {
		if value, ok := q.Parameters[name]; ok && !slices.Contains(allowed, value) {
			return invalid(name, "must be "+strings.Join(allowed, " or "))
		}
	}
	if q.phone() && q.Parameters["sbid_phone_initiator"] == "" {
		return invalid("sbid_phone_initiator", "is required in the phone flow")
	}
	if link, ok := q.Parameters["sbid_app_redirect"]; ok {
		if u, err := url.Parse(link); err != nil || u.Scheme == "" {
			return invalid("sbid_app_redirect", "must be an absolute URL")
		}
	}
	encoded, present := q.Parameters["sbid_intention_text"]
	if len(encoded) > maxIntention {
		return invalid("sbid_intention_text", fmt.Sprintf("is %d characters in Base64, over %d", len(encoded), maxIntention))
	}
	if _, ok := q.intention(); !ok && (present || q.Parameters["sbid_intention_text_format"] != "") {
		return invalid("sbid_intention_text", "must be Base64 of UTF-8 text")
	}
	return nil
}

func (q *request) validatePrefilled() *problem {
	if q.Prefilled != nil && len(q.Prefilled) == 0 {
		return invalid("prefilledInput", "needs at least one member")
	}
	members := []string{
		"nin", "mobile", "email", "userName", "dateOfBirth", "deviceId",
		"firstName", "lastName", "bankAccountNumber", "organisation",
	}
	for name := range q.Prefilled {
		if !slices.Contains(members, name) {
			return invalid("prefilledInput", fmt.Sprintf("has the unknown member %q", name))
		}
	}
	number, ok := q.Prefilled["nin"]
	if ok && !slices.ContainsFunc(q.providers(), func(provider string) bool { return validNumber(provider, number) }) {
		return newProblem(http.StatusBadRequest, codeBadParameter,
			"nin must be 12 digits with a right check digit for sbid, or 11 digits for nbid")
	}
	return nil
}

// validNumber reports whether a provider accepts a prefilled identity number. A Swedish one must pass the Luhn
// check.
func validNumber(provider, number string) bool {
	if strings.Trim(number, "0123456789") != "" {
		return false
	}
	if provider == nbid {
		return len(number) == 11
	}
	if provider != sbid || len(number) != 12 {
		return false
	}
	sum := 0
	for i, digit := range number[2:] {
		product := int(digit-'0') * (2 - i%2)
		sum += product/10 + product%10
	}
	return sum%10 == 0
}

func (q *request) validateCallbacks() *problem {
	if q.Callbacks == nil {
		return invalid("callbackUrls", "is required in the redirect flow")
	}
	for _, link := range []string{q.Callbacks.Success, q.Callbacks.Abort, q.Callbacks.Error} {
		if !isHTTPURL(link) {
			return invalid("callbackUrls", "success, abort and error must all be absolute http or https URLs")
		}
	}
	return nil
}

func isHTTPURL(link string) bool {
	u, err := url.Parse(link)
	return err == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http")
}

func (q *request) validateHeadless() *problem {
	ip, hasIP := q.Parameters["sbid_end_user_ip"]
	switch {
	case !slices.Equal(q.Providers, []string{sbid}):
		return invalid("allowedProviders", "must be exactly sbid in the headless flow")
	case q.phone() && q.Prefilled["nin"] == "":
		return invalid("prefilledInput", "nin is required in the phone flow")
	case q.kind() == "":
		return invalid("sbid_flow", "is required in the headless flow")
	case !q.phone() && !hasIP:
		return invalid("sbid_end_user_ip", "is required in the headless flow")
	}
	if addr, err := netip.ParseAddr(ip); hasIP && (err != nil || addr.Zone() != "") {
		return newProblem(http.StatusBadRequest, codeBadParameter, "sbid_end_user_ip is not a bare IPv4 or IPv6 address")
	}
	return q.validateMarkup()
}

// validateMarkup checks the only rule of simpleMarkdownV1 that BankID has been seen to enforce.
func (q *request) validateMarkup() *problem {
	text, _ := q.intention()
	for line := range strings.Lines(text) {
		if q.Parameters["sbid_intention_text_format"] != "" && strings.HasPrefix(line, "+") && !strings.HasPrefix(line, "+ ") {
			return newProblem(http.StatusBadRequest, codeBadParameter, "a list item's + must be followed by a space")
		}
	}
	return nil
}
