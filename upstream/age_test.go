package upstream

import (
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream/nin"
)

func TestHasTurned(t *testing.T) {
	// Only the date of a number is read, so these have no real serial number.
	swedish := func(date string) nin.Number { return nin.Number{Country: "SE", Value: date + "0000"} }
	const yes, no, unknown = "yes", "no", "unknown"
	for name, c := range map[string]struct {
		person    Person
		amr       string
		now, want string
	}{
		"just before midnight in Sweden":  {Person{Number: swedish("20080615")}, "", "2026-06-14T21:59:59Z", no},
		"midnight in summer":              {Person{Number: swedish("20080615")}, "", "2026-06-14T22:00:00Z", yes},
		"the same hour in winter":         {Person{Birthdate: "2008-12-15"}, "", "2026-12-14T22:00:00Z", no},
		"midnight in Finland":             {Person{Birthdate: "2008-12-15"}, "ftn", "2026-12-14T22:00:00Z", yes},
		"a leap day, on 28 February":      {Person{Birthdate: "2008-02-29"}, "", "2026-02-28T12:00:00Z", no},
		"a leap day, on 1 March":          {Person{Birthdate: "2008-02-29"}, "", "2026-03-01T12:00:00Z", yes},
		"a coordination number":           {Person{Number: swedish("20080675")}, "", "2026-06-15T12:00:00Z", yes},
		"one without a day":               {Person{Number: swedish("19600660")}, "", "2026-06-15T12:00:00Z", unknown},
		"one with a day made up":          {Person{Number: swedish("20080060"), Birthdate: "2008-01-01"}, "", "2026-06-15T12:00:00Z", unknown},
		"between two dates":               {Person{Number: swedish("20080615"), Birthdate: "2008-06-17"}, "", "2026-06-16T12:00:00Z", unknown},
		"after both dates":                {Person{Number: swedish("20080615"), Birthdate: "2008-06-17"}, "", "2026-06-17T12:00:00Z", yes},
		"a number that may be for 1 July": {Person{Number: swedish("20080703")}, "", "2026-07-02T12:00:00Z", unknown},
		"17 or 117":                       {Person{Number: swedish("20090615"), CenturyUnknown: true}, "", "2026-06-15T12:00:00Z", unknown},
		"18 or 118":                       {Person{Number: swedish("20080615"), CenturyUnknown: true}, "", "2026-06-15T12:00:00Z", yes},
		"a Norwegian number alone":        {Person{Number: nin.Number{Country: "NO", Value: "10915596784"}}, "", "2026-06-15T12:00:00Z", unknown},
		"a year alone":                    {Person{Birthdate: "1960"}, "", "2026-06-15T12:00:00Z", unknown},
		"a date in the future":            {Person{Birthdate: "2060-01-01"}, "", "2026-06-15T12:00:00Z", unknown},
	} {
		now, err := time.Parse(time.RFC3339, c.now)
		assert.Check(t, err)
		turned, known := (&Identity{Person: c.person, AMR: c.amr}).HasTurned(18, now)
		got := map[bool]string{true: yes, false: no}[turned]
		if !known {
			got = unknown
		}
		assert.Same(t, name, got, c.want)
	}
}

func TestTenDigitsLeaveAYoungPersonsCenturyOpen(t *testing.T) {
	for _, c := range []struct {
		text string
		year int
		want bool
	}{{"9001012385", 2007, true}, {"9001012385", 2026, false}, {"900101-2385", 2007, false}, {"199001012385", 2007, false}} {
		now := time.Date(c.year, time.June, 1, 0, 0, 0, 0, time.UTC)
		number, err := nin.ParseHolder(c.text, now)
		assert.Check(t, err)
		assert.Same(t, c.text, number.CenturyIsGuessed(c.text, now), c.want)
	}
}
