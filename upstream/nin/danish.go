package nin

import "time"

// parseDanish reads a CPR number, DDMMYY-SSSS.
// It tests no check digit, because since 2007 a valid number can fail the modulus 11 test.
func parseDanish(text string, now time.Time) (Number, error) {
	value, separator, ok := splitSeparator(text, 4)
	wellFormed := ok && len(value) == 10 && separator != '+'
	if !wellFormed || value[6:] == "0000" {
		return Number{}, ErrMalformed
	}
	year := danishYear(twoDigits(value[4:]), value[6])
	if year > now.Year() || !isDate(year, twoDigits(value[2:]), twoDigits(value)) {
		return Number{}, ErrMalformed
	}
	return Number{Country: "DK", Value: value}, nil
}

// danishYear returns the year of birth. Its century follows from the number's seventh digit and the year's last two digits.
func danishYear(lastTwo int, seventh byte) int {
	switch {
	case seventh <= '3':
		return 1900 + lastTwo
	case seventh == '4' || seventh == '9':
		if lastTwo <= 36 {
			return 2000 + lastTwo
		}
		return 1900 + lastTwo
	case lastTwo <= 57:
		return 2000 + lastTwo
	}
	return 1800 + lastTwo
}
