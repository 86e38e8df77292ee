package nin

import (
	"fmt"
	"strings"
)

// Birthdate is the date in a Swedish number, as YYYY-MM-DD, and is empty for any other number.
// It can be a few days off: when a day's numbers run out, a neighbouring day's are used.
// A coordination number without a true day or month gives the year alone, as YYYY.
func (n Number) Birthdate() string {
	if n.Country != "SE" || len(n.Value) != 12 || strings.Trim(n.Value, digits) != "" {
		return ""
	}
	year := twoDigits(n.Value)*100 + twoDigits(n.Value[2:])
	month := twoDigits(n.Value[4:])
	day := twoDigits(n.Value[6:]) % coordinationOffset
	if !isDate(year, month, day) {
		return n.Value[:4]
	}
	return fmt.Sprintf("%04d-%02d-%02d", year, month, day)
}
