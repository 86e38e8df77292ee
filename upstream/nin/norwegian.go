package nin

// ParseNorwegian reads a birth number, D-number, H-number or synthetic test number.
func ParseNorwegian(text string) (Number, error) {
	value, separator, ok := splitSeparator(text, 5)
	if !ok || len(value) != 11 || separator == '+' {
		return Number{}, ErrMalformed
	}
	// A D-number adds 40 to the day. An H-number adds 40 to the month, and a synthetic one 80.
	day := twoDigits(value)
	month := twoDigits(value[2:]) % 40
	if day > 40 {
		day -= 40
	}
	// Newer numbers do not encode the century. Assuming the 2000s accepts 29 February in the year 00.
	if !isDate(2000+twoDigits(value[4:]), month, day) {
		return Number{}, ErrMalformed
	}
	// There are two check digits. The first remainder is 0 in older numbers, and 0 to 3 in those issued from 2032.
	first := weightedSumMod11(value, 3, 7, 6, 1, 8, 9, 4, 5, 2, 1)
	second := weightedSumMod11(value, 5, 4, 3, 2, 7, 6, 5, 4, 3, 2, 1)
	if first > 3 || second != 0 {
		return Number{}, ErrChecksum
	}
	return Number{Country: "NO", Value: value}, nil
}

// weightedSumMod11 multiplies the leading digits of value by the weights, and returns the sum modulo 11.
func weightedSumMod11(value string, weights ...int) int {
	sum := 0
	for i, weight := range weights {
		sum += int(value[i]-'0') * weight
	}
	return sum % 11
}
