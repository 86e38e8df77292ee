package nin

import (
	"strconv"
	"strings"
	"time"
)

const (
	// coordinationOffset is added to the day in a coordination number.
	coordinationOffset = 60
	// minEIDAge is the lowest age at which a person is assumed to have an eID.
	minEIDAge = 5
	// maxAge is an age that nobody has reached.
	maxAge = 125
)

// ParseSwedish reads a personal or coordination number of ten or twelve digits.
//
// Ten digits do not include the century. It follows from now and from the separator, which is + for a person of 100 or more.
// URL decoding turns a + into a space, so a space as the separator gives ErrAmbiguous if someone a century older could be alive.
func ParseSwedish(text string, now time.Time) (Number, error) {
	value, separator, ok := splitSeparator(text, 4)
	if !ok || (len(value) != 10 && len(value) != 12) {
		return Number{}, ErrMalformed
	}
	short := value[len(value)-10:]
	month, day := twoDigits(short[2:]), twoDigits(short[4:])
	year := twoDigits(value)*100 + twoDigits(short)
	ambiguous := false
	if len(value) == 10 {
		year = birthYear(twoDigits(short), month, day%coordinationOffset, separator == '+', now)
		value = strconv.Itoa(year/100) + short
		yearIfPlus := birthYear(twoDigits(short), month, day%coordinationOffset, true, now)
		plusIsPlausible := yearIfPlus != year && now.Year()-yearIfPlus < maxAge
		ambiguous = separator == 0 && hasSpaceAsSeparator(text) && plusIsPlausible
	}
	if year < 1800 || year > now.Year() || !isSwedishDate(year, month, day) {
		return Number{}, ErrMalformed
	}
	if !passesLuhn(short) {
		return Number{}, ErrChecksum
	}
	if ambiguous {
		return Number{}, ErrAmbiguous
	}
	return Number{Country: "SE", Value: value}, nil
}

// hasSpaceAsSeparator reports whether a space stands between the sixth digit and the seventh.
func hasSpaceAsSeparator(text string) bool {
	before := 0
	for word := range strings.FieldsSeq(text) {
		before += len(Compact(word))
		if before == len("YYMMDD") {
			return true
		}
	}
	return false
}

// ParseHolder is like ParseSwedish, for the number of someone who has just used an eID.
// If ten digits would make that person younger than five, they are taken to be a hundred years older.
func ParseHolder(text string, now time.Time) (Number, error) {
	if value, separator, _ := splitSeparator(text, 4); len(value) == 10 && separator != '+' {
		now = now.AddDate(-minEIDAge, 0, 0)
	}
	return ParseSwedish(text, now)
}

// CenturyIsGuessed reports whether n was read from ten digits without a separator that also fit
// a living person born a century earlier.
func (n Number) CenturyIsGuessed(text string, now time.Time) bool {
	value, separator, _ := splitSeparator(text, 4)
	if n.Country != "SE" || len(n.Value) != 12 || len(value) != 10 || separator != 0 {
		return false
	}
	year := twoDigits(n.Value)*100 + twoDigits(n.Value[2:])
	return now.Year()-(year-100) < maxAge
}

// IsCoordination reports whether n is a Swedish coordination number (samordningsnummer).
func (n Number) IsCoordination() bool {
	return n.Country == "SE" && len(n.Value) == 12 && n.Value[6] >= '6'
}

// birthYear returns the latest year that ends in lastTwo and puts the birth no later than now.
// With plus it is a century earlier: the separator becomes + on 1 January of the year in which a person turns 100.
func birthYear(lastTwo, month, day int, plus bool, now time.Time) int {
	year := now.Year() - (now.Year()-lastTwo)%100
	unborn := year == now.Year() && month*100+day > int(now.Month())*100+now.Day()
	if plus || unborn {
		return year - 100
	}
	return year
}

// isSwedishDate reports whether the date in a number is valid. A coordination number may have
// month 00 and day 60, which stand for unknown, and any day up to 91 in any month.
func isSwedishDate(year, month, day int) bool {
	if day >= coordinationOffset {
		return month <= 12 && day <= coordinationOffset+31
	}
	return isDate(year, month, day)
}

func passesLuhn(ten string) bool {
	sum := 0
	for i := range len(ten) {
		product := int(ten[i]-'0') * (2 - i%2)
		sum += product/10 + product%10
	}
	return sum%10 == 0
}
