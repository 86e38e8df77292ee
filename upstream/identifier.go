package upstream

import (
	"errors"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"portvakt/upstream/nin"
)

// An IdentifierKind is a way to name a person before they have logged in.
type IdentifierKind string

// The kinds of identifier.
const (
	ByNumber IdentifierKind = "nin"
	ByEmail  IdentifierKind = "email"
	ByPhone  IdentifierKind = "phone"
	ByUPI    IdentifierKind = "upi"
	ByOrgID  IdentifierKind = "org_id"
)

// An Identifier names a person, in canonical form. For ByNumber, Value is a Swedish personal identity number.
type Identifier struct {
	Kind  IdentifierKind `json:"kind"`
	Value string         `json:"value"`
}

// An IdentifierFault is what is wrong with a typed identifier.
type IdentifierFault string

// The faults that a page can explain.
const (
	Missing   IdentifierFault = "missing"
	Malformed IdentifierFault = "malformed"
	// Mistyped is a number of the right shape whose check digit is wrong.
	Mistyped IdentifierFault = "mistyped"
)

func (f IdentifierFault) Error() string { return "the identifier is " + string(f) }

const maxIdentifierBytes = 256

// dateMark is the pattern of what may stand between two parts of a date.
const dateMark = `\pZ*[\p{Pd}./]?\pZ*`

var (
	emailShape = regexp.MustCompile(`^[^@\pZ\pC<>(),;:"]+@[\pL\pN-]+(\.[\pL\pN-]+)+$`)
	phoneShape = regexp.MustCompile(`^\+(46[1-9]\d{6,8}|([1-35-9]\d|4[0-57-9])\d{6,13})$`)
	upiShape   = regexp.MustCompile(`^(\d{4})-?(\d{6})-?(\d{4})$`)
	// punctuatedDate matches the date that begins a Swedish number, where people write dashes, dots or slashes.
	punctuatedDate = regexp.MustCompile(`^(?:(\d\d)` + dateMark + `)?(\d\d)` + dateMark + `(\d\d)` + dateMark +
		`(\d\d)[./]?([^\d./]*\d{4})$`)
	// phoneSeparators removes what people write between digits, and the "(0)" that is not dialled from abroad.
	phoneSeparators = strings.NewReplacer("(0)", "", "-", "", "(", "", ")", "", ".", "", "/", "")
)

// ParseIdentifier reads an identifier the way people type it. Its error is an IdentifierFault.
func ParseIdentifier(kind IdentifierKind, text string, now time.Time) (Identifier, error) {
	if len(text) > maxIdentifierBytes || !utf8.ValidString(text) {
		return Identifier{}, Malformed
	}
	text = trimPasted(text)
	if text == "" {
		return Identifier{}, Missing
	}
	if strings.ContainsFunc(text, unicode.IsControl) {
		return Identifier{}, Malformed
	}
	var value string
	switch kind {
	case ByNumber:
		// Compact drops the spaces, since one that a person has typed is not a lost +.
		number, err := nin.ParseSwedish(withPlainDate(nin.Compact(text)), now)
		if errors.Is(err, nin.ErrChecksum) {
			return Identifier{}, Mistyped
		}
		value = number.Value
	case ByEmail:
		value = emailShape.FindString(strings.ToLower(text))
	case ByPhone:
		value = phoneShape.FindString(withCountryCode(text))
	case ByUPI:
		if parts := upiShape.FindStringSubmatch(nin.Compact(text)); parts != nil {
			value = strings.Join(parts[1:], "-")
		}
	case ByOrgID:
		// The organisation chose the spelling, so letter case may matter.
		value = text
	}
	if value == "" {
		return Identifier{}, Malformed
	}
	return Identifier{Kind: kind, Value: value}, nil
}

// ParseLoginHint is like ParseIdentifier, for text that has come in a URL or in a client's form, where a + that was not
// encoded turns into a space. It refuses a Swedish number whose century depends on whether that has happened.
func ParseLoginHint(kind IdentifierKind, text string, now time.Time) (Identifier, error) {
	identifier, err := ParseIdentifier(kind, text, now)
	if err != nil || kind != ByNumber {
		return identifier, err
	}
	if _, err := nin.ParseSwedish(withPlainDate(trimPasted(text)), now); err != nil {
		return Identifier{}, Malformed
	}
	return identifier, nil
}

// trimPasted removes the spaces and invisible marks around pasted text.
func trimPasted(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// withPlainDate turns 1990-01-01-2385 into 19900101-2385. It returns a text of any other shape as it is.
func withPlainDate(number string) string {
	return punctuatedDate.ReplaceAllString(number, "$1$2$3$4$5")
}

// withCountryCode returns a phone number in the form +46701234567. A number without a country code is taken to be
// Swedish.
func withCountryCode(phone string) string {
	phone = phoneSeparators.Replace(nin.Compact(phone))
	switch {
	case strings.HasPrefix(phone, "00"):
		phone = "+" + phone[2:]
	case strings.HasPrefix(phone, "0"):
		phone = "+46" + phone[1:]
	case strings.HasPrefix(phone, "467") && len(phone) == 11:
		phone = "+" + phone
	}
	if national, ok := strings.CutPrefix(phone, "+460"); ok {
		return "+46" + national
	}
	return phone
}
