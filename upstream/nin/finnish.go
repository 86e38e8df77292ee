package nin

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

const finnishCheckCharacters = "0123456789ABCDEFHJKLMNPRSTUVWXY"

// finnishPattern matches a date as DDMMYY, a century sign, a serial number and a check character.
var finnishPattern = regexp.MustCompile(`^\d{6}[-+A-FU-Ya-fu-y]\d{3}[0-9A-Za-z]$`)

// ParseFinnish reads a personal identity code (HETU).
// It keeps the century sign, because two people's codes can differ in that alone.
func ParseFinnish(text string, now time.Time) (Number, error) {
	if len(text) > maxTextBytes || !finnishPattern.MatchString(Compact(text)) {
		return Number{}, ErrMalformed
	}
	value := strings.ToUpper(Compact(text))
	date, sign, serial, check := value[:6], value[6], value[7:10], value[10]
	year := finnishCentury(sign) + twoDigits(date[4:])
	if year > now.Year() || !isDate(year, twoDigits(date[2:]), twoDigits(date)) || serial < "002" {
		return Number{}, ErrMalformed
	}
	nineDigits, _ := strconv.Atoi(date + serial) // finnishPattern has checked that these are digits
	if check != finnishCheckCharacters[nineDigits%len(finnishCheckCharacters)] {
		return Number{}, ErrChecksum
	}
	return Number{Country: "FI", Value: value}, nil
}

func finnishCentury(sign byte) int {
	switch {
	case sign == '+':
		return 1800
	case sign >= 'A' && sign <= 'F':
		return 2000
	}
	return 1900
}
