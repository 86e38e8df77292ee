package nin

import "time"

// parseDanish reads a CPR number. It has no check digit: since 2007 a valid one can fail modulus 11.
func parseDanish(text string, now time.Time) (Number, error) {
	value, separator, ok := digitsOf(text, 4)
	if !ok || len(value) != 10 || separator == '+' || value[6:] == "0000" {
		return Number{}, ErrMalformed
	}
	year := danishYear(pair(value[4:]), value[6])
	if year > now.Year() || !isDate(year, pair(value[2:]), pair(value)) {
		return Number{}, ErrMalformed
	}
	return Number{Country: "DK", Value: value}, nil
}

// danishYear takes the century from the seventh digit, together with the year itself.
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
