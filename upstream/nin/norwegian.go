package nin

// ParseNorwegian reads a birth number, D-number, H-number or synthetic test number.
func ParseNorwegian(text string) (Number, error) {
	value, separator, ok := digitsOf(text, 5)
	if !ok || len(value) != 11 || separator == '+' {
		return Number{}, ErrMalformed
	}
	// A D-number adds 40 to the day. An H-number adds 40 to the month, and a synthetic one 80.
	day, month := pair(value), pair(value[2:])%40
	if day > 40 {
		day -= 40
	}
	// The century is no longer encoded, so year 00 may be a leap year.
	if !isDate(2000+pair(value[4:]), month, day) {
		return Number{}, ErrMalformed
	}
	// Numbers issued from 2032 leave 0 to 3 in the first sum; older ones leave 0.
	if remainder(value, 3, 7, 6, 1, 8, 9, 4, 5, 2, 1) > 3 || remainder(value, 5, 4, 3, 2, 7, 6, 5, 4, 3, 2, 1) != 0 {
		return Number{}, ErrChecksum
	}
	return Number{Country: "NO", Value: value}, nil
}

func remainder(value string, weights ...int) int {
	sum := 0
	for i, weight := range weights {
		sum += int(value[i]-'0') * weight
	}
	return sum % 11
}
