package nin

import (
	"strconv"
	"strings"
	"time"
)

const (
	// coordinationOffset is added to the day in a coordination number.
	coordinationOffset = 60
	// youngestHolder is the least age at which anyone is taken to have an eID.
	youngestHolder = 5
	// oldestLiving is an age that nobody has reached.
	oldestLiving = 125
)

// ParseSwedish reads a personal or coordination number of ten or twelve digits.
// now gives ten digits their century. A URL turns a + into a space, so ten digits
// parted by a space are refused where someone a century older could be alive.
func ParseSwedish(text string, now time.Time) (Number, error) {
	value, separator, ok := digitsOf(text, 4)
	if !ok || len(value) != 10 && len(value) != 12 {
		return Number{}, ErrMalformed
	}
	short := value[len(value)-10:]
	month, day := pair(short[2:]), pair(short[4:])
	year := pair(value)*100 + pair(short)
	ambiguous := false
	if len(value) == 10 {
		year = birthYear(pair(short), month, day%coordinationOffset, separator == '+', now)
		value = strconv.Itoa(year/100) + short
		older := birthYear(pair(short), month, day%coordinationOffset, true, now)
		ambiguous = separator == 0 && isPartedBySpace(text) && older != year && now.Year()-older < oldestLiving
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

// isPartedBySpace reports whether a space stands between the sixth digit and the seventh.
func isPartedBySpace(text string) bool {
	before := 0
	for word := range strings.FieldsSeq(text) {
		if before += len(Compact(word)); before == len("YYMMDD") {
			return true
		}
	}
	return false
}

// ParseHolder is ParseSwedish for someone who has just used an eID.
// Ten digits that would make them an infant belong to a centenarian.
func ParseHolder(text string, now time.Time) (Number, error) {
	if value, separator, _ := digitsOf(text, 4); len(value) == 10 && separator != '+' {
		now = now.AddDate(-youngestHolder, 0, 0)
	}
	return ParseSwedish(text, now)
}

// IsCoordination reports whether n is a Swedish coordination number (samordningsnummer).
func (n Number) IsCoordination() bool {
	return n.Country == "SE" && len(n.Value) == 12 && n.Value[6] >= '6'
}

// birthYear is the latest year that fits. A plus is written from the year in which one turns 100.
func birthYear(lastTwo, month, day int, plus bool, now time.Time) int {
	year := now.Year() - (now.Year()-lastTwo)%100
	unborn := year == now.Year() && month*100+day > int(now.Month())*100+now.Day()
	if plus || unborn {
		return year - 100
	}
	return year
}

// isSwedishDate lets a coordination number have month 00 and day 60, which
// stand for unknown, and any day up to 91 in any month.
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
