// Package nin reads and checks national identity numbers.
// Its errors never contain the number, so they are safe to log.
package nin

import (
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode"
)

// The errors that the parsers return.
var (
	ErrMalformed = errors.New("not an identity number")
	ErrChecksum  = errors.New("the identity number's check digit is wrong")
	ErrAmbiguous = errors.New("the identity number's century is not clear, since a space stands where a - or a + should")
)

const (
	maxTextBytes     = 128
	maxForeignLength = 32
)

// A Number is a national identity number in its canonical form:
// twelve digits for SE, eleven for NO, ten for DK, and eleven characters for FI.
type Number struct {
	// Country is the issuer's ISO 3166 code, in capitals.
	Country string `json:"country"`
	Value   string `json:"value"`
}

// UnmarshalJSON also reads a Danish number that was stored with its hyphen.
func (n *Number) UnmarshalJSON(data []byte) error {
	type plain Number
	if err := json.Unmarshal(data, (*plain)(n)); err != nil {
		return err
	}
	if n.Country == "DK" {
		n.Value = strings.ReplaceAll(Compact(n.Value), "-", "")
	}
	return nil
}

// Parse reads a number issued by country, which is an ISO 3166 code. Numbers from SE, NO, DK and FI are validated.
// Those of other countries keep their separators, which can carry meaning.
func Parse(country, text string, now time.Time) (Number, error) {
	switch strings.ToLower(strings.TrimSpace(country)) {
	case "dk":
		return parseDanish(text, now)
	case "fi":
		return ParseFinnish(text, now)
	}
	return ParseAsSpelt(country, text, now)
}

// ParseAsSpelt is like Parse, but does not validate a Danish or Finnish number, and keeps its separators.
// It is for person keys, which are made from that form and must never change, because sub is derived from them.
func ParseAsSpelt(country, text string, now time.Time) (Number, error) {
	country = strings.TrimSpace(country)
	if len(country) != 2 || strings.Trim(country, letters) != "" {
		return Number{}, ErrMalformed
	}
	country = strings.ToUpper(country)
	switch country {
	case "SE":
		return ParseSwedish(text, now)
	case "NO":
		return ParseNorwegian(text)
	}
	text = strings.TrimSpace(text)
	onlyAllowedCharacters := strings.Trim(text, letters+digits+"-+./ ") == ""
	if len(text) > maxForeignLength || !strings.ContainsAny(text, digits) || !onlyAllowedCharacters {
		return Number{}, ErrMalformed
	}
	return Number{Country: country, Value: strings.ToUpper(text)}, nil
}

// Qualified returns the number in a form that is unique across countries. Numbers from SE, NO, DK and FI
// differ in length or format, so they are returned as they are. Any other gets its country and a colon in front.
func (n Number) Qualified() string {
	switch n.Country {
	case "", "SE", "NO", "DK", "FI":
		return n.Value
	}
	return n.Country + ":" + n.Value
}

const (
	digits  = "0123456789"
	letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
)

// Compact drops the spaces and invisible marks that come with pasted text,
// and turns every kind of dash into a hyphen.
func Compact(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= '0' && r <= '9':
			return r
		case unicode.IsSpace(r), unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Dash, r):
			return '-'
		}
		return r
	}, text)
}

// splitSeparator compacts text, and removes a - or + that comes just before its last tail characters.
// It returns the rest, the separator or 0, and whether the rest is all digits.
func splitSeparator(text string, tail int) (all string, separator byte, ok bool) {
	if len(text) > maxTextBytes {
		return "", 0, false
	}
	all = Compact(text)
	if at := len(all) - tail - 1; at > 0 && (all[at] == '-' || all[at] == '+') {
		separator = all[at]
		all = all[:at] + all[at+1:]
	}
	return all, separator, strings.Trim(all, digits) == ""
}

// twoDigits returns the value of the first two characters of text, which must be digits.
func twoDigits(text string) int { return int(text[0]-'0')*10 + int(text[1]-'0') }

func isDate(year, month, day int) bool {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return int(date.Month()) == month && date.Day() == day
}
