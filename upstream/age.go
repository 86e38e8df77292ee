package upstream

import (
	"time"
	// The container image has no time zone database.
	_ "time/tzdata"
)

// HasTurned reports whether the person is at least this many years old at now. known is false unless the answer is
// the same for every date on which they may have been born. Someone born on 29 February has their birthday on
// 1 March in a common year.
func (i *Identity) HasTurned(years int, now time.Time) (turned, known bool) {
	dates := i.Person.possibleBirthdates()
	zone, err := time.LoadLocation(i.timeZone())
	if len(dates) == 0 || err != nil {
		return false, false
	}
	year, month, day := now.In(zone).Date()
	today := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	hasTurned := func(born time.Time) bool { return !born.AddDate(years, 0, 0).After(today) }
	turned = hasTurned(dates[0])
	for _, born := range dates {
		if hasTurned(born) != turned || born.After(today) {
			return false, false
		}
	}
	return turned, true
}

// timeZone names the zone in which the person's birthday begins. Norway and Denmark have the same time as Sweden.
func (i *Identity) timeZone() string {
	if i.Person.Number.Country == "FI" || i.AMR == string(FTN) {
		return "Europe/Helsinki"
	}
	return "Europe/Stockholm"
}

// possibleBirthdates returns dates among which are the earliest and the latest on which the person may have been born.
// It returns none unless the service has stated a whole date, or a Swedish number holds one. Other countries' numbers
// are not read: a Norwegian one does not always tell the century, and the Danish and Finnish eIDs state the date.
func (p Person) possibleBirthdates() (dates []time.Time) {
	if stated, err := time.Parse(time.DateOnly, p.Birthdate); err == nil {
		dates = append(dates, stated)
	}
	inNumber, err := time.Parse(time.DateOnly, p.Number.Birthdate())
	if err != nil {
		// A coordination number can tell the year alone. The service may then have made up the day that it states.
		if newYear, err := time.Parse("2006", p.Number.Birthdate()); err == nil && dates != nil {
			dates = append(dates, newYear, newYear.AddDate(1, 0, -1))
		}
		return dates
	}
	dates = append(dates, inNumber)

	// People whose birthday is unknown are often registered as born on 1 January or 1 July. When the numbers for
	// such a day have run out, they get a number with a later day of that month.
	if month := inNumber.Month(); month == time.January || month == time.July {
		dates = append(dates, inNumber.AddDate(0, 0, 1-inNumber.Day()))
	}
	if p.CenturyUnknown {
		dates = append(dates, inNumber.AddDate(-100, 0, 0))
	}
	return dates
}
