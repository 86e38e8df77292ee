// Package nin reads and checks national identity numbers.
// Its errors never hold the number.
package nin

import (
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode"
)

// What can be wrong with a number.
var (
	ErrMalformed = errors.New("not an identity number")
	ErrChecksum  = errors.New("the identity number's check digit is wrong")
	ErrAmbiguous = errors.New("the identity number's century is not clear, since a space stands where a - or a + should")
)

const (
	maxTextBytes     = 128
	maxForeignLength = 32
)

// A Number is a national identity number in its one canonical spelling:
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

// Parse reads a number issued by country. Those of SE, NO, DK and FI are
// checked. Others keep their separators, which can carry meaning.
func Parse(country, text string, now time.Time) (Number, error) {
	switch strings.ToLower(strings.TrimSpace(country)) {
	case "dk":
		return parseDanish(text, now)
	case "fi":
		return ParseFinnish(text, now)
	}
	return ParseAsSpelt(country, text, now)
}

// ParseAsSpelt is Parse, except that a Danish or Finnish number is unchecked and keeps its spelling.
// It is for the keys that are made from such a spelling, which can never change.
func ParseAsSpelt(country, text string, now time.Time) (Number, error) {
	country = strings.TrimSpace(country)
	if len(country) != 2 || strings.Trim(country, letters) != "" {
		return Number{}, ErrMalformed
	}
	switch country = strings.ToUpper(country); country {
	case "SE":
		return ParseSwedish(text, now)
	case "NO":
		return ParseNorwegian(text)
	}
	text = strings.TrimSpace(text)
	if len(text) > maxForeignLength || !strings.ContainsAny(text, digits) || strings.Trim(text, letters+digits+"-+./ ") != "" {
		return Number{}, ErrMalformed
	}
	return Number{Country: country, Value: strings.ToUpper(text)}, nil
}

// Qualified returns a text that no other country's number has. The four Nordic
// kinds differ in shape and stand alone; any other follows its country and a colon.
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

// digitsOf returns the digits of a number, and the - or + before its last tail digits, if any.
func digitsOf(text string, tail int) (all string, separator byte, ok bool) {
	if len(text) > maxTextBytes {
		return "", 0, false
	}
	all = Compact(text)
	if at := len(all) - tail - 1; at > 0 && (all[at] == '-' || all[at] == '+') {
		all, separator = all[:at]+all[at+1:], all[at]
	}
	return all, separator, strings.Trim(all, digits) == ""
}

// pair reads the two digits at the start of text.
func pair(text string) int { return int(text[0]-'0')*10 + int(text[1]-'0') }

func isDate(year, month, day int) bool {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return int(date.Month()) == month && date.Day() == day
}
