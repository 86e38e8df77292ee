package nin

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

const finnishCheckCharacters = "0123456789ABCDEFHJKLMNPRSTUVWXY"

// finnishShape is a date, a century sign, a serial and a check character.
var finnishShape = regexp.MustCompile(`^\d{6}[-+A-FU-Ya-fu-y]\d{3}[0-9A-Za-z]$`)

// ParseFinnish reads a personal identity code (HETU). Its century sign is kept, since it can be all that separates two people.
func ParseFinnish(text string, now time.Time) (Number, error) {
	if len(text) > maxTextBytes || !finnishShape.MatchString(Compact(text)) {
		return Number{}, ErrMalformed
	}
	value := strings.ToUpper(Compact(text))
	date, sign, serial, check := value[:6], value[6], value[7:10], value[10]
	year := finnishCentury(sign) + pair(date[4:])
	if year > now.Year() || !isDate(year, pair(date[2:]), pair(date)) || serial < "002" {
		return Number{}, ErrMalformed
	}
	nine, _ := strconv.Atoi(date + serial) // The shape has shown them to be digits.
	if check != finnishCheckCharacters[nine%len(finnishCheckCharacters)] {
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
