package nin

import (
	"errors"
	"strings"
	"testing"
	"time"
)

var today = time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)

// The valid numbers are Skatteverket's test numbers, and those in the tests of navikt/fnrvalidator.
func TestParse(t *testing.T) {
	for _, c := range []struct {
		country, text, want string
		err                 error
	}{
		{"SE", "199001012385", "199001012385", nil},
		{"se", "900101-2385", "199001012385", nil},
		{"SE", "9001012385", "199001012385", nil},
		{"SE", " 19900101 2385\n", "199001012385", nil},
		{"SE", "\u200e19900101\u00a0\u2013\u00a02385", "199001012385", nil},
		{"SE", "900101\u22122385", "199001012385", nil},
		{"SE", "900101+9802", "189001019802", nil},
		{"SE", "189001019802", "189001019802", nil},
		{"SE", "196000612389", "196000612389", nil},
		{"SE", "600361-2386", "196003612386", nil},
		{"SE", "199001012386", "", ErrChecksum},
		{"SE", "", "", ErrMalformed},
		{"SE", "19900101238", "", ErrMalformed},
		{"SE", "179001012385", "", ErrMalformed},
		{"SE", "209001012385", "", ErrMalformed},
		{"SE", "199002302385", "", ErrMalformed},
		{"SE", "199000012385", "", ErrMalformed},
		{"SE", "196013612386", "", ErrMalformed},
		{"SE", "196003922386", "", ErrMalformed},
		{"SE", "900101--2385", "", ErrMalformed},
		{"SE", "070-174 06 05", "", ErrMalformed},
		{"SE", "19900101\x002385", "", ErrMalformed},
		{"SE", "199001012385" + strings.Repeat(" ", 200), "", ErrMalformed},
		{"NO", "109155 96784", "10915596784", nil},
		{"NO", "50846202355", "50846202355", nil},
		{"NO", "13527248013", "13527248013", nil},
		{"NO", "68467038838", "68467038838", nil},
		{"NO", "30108299939", "30108299939", nil},
		{"NO", "02013299987", "", ErrChecksum},
		{"NO", "02013299996", "", ErrChecksum},
		{"NO", "32915596784", "", ErrMalformed},
		{"NO", "10935596784", "", ErrMalformed},
		{"NO", "199001012385", "", ErrMalformed},
		{"fi", " 000000a000x ", "000000A000X", nil},
		{"DK", "", "", ErrMalformed},
		{"DK", "0:0", "", ErrMalformed},
		{"DK", strings.Repeat("0", 33), "", ErrMalformed},
		{"SWE", "199001012385", "", ErrMalformed},
		{"S:", "199001012385", "", ErrMalformed},
	} {
		got, err := Parse(c.country, c.text, today)
		if got.Value != c.want || !errors.Is(err, c.err) || err == nil && got.Country != strings.ToUpper(c.country) {
			t.Errorf("Parse(%q, %q) = %v, %v; want %q, %v", c.country, c.text, got, err, c.want, c.err)
		}
	}
}

func TestCenturyFollowsTheClock(t *testing.T) {
	for _, c := range []struct{ text, now, want string }{
		{"791212-9280", "2079-12-11", "19"},
		{"791212-9280", "2079-12-12", "20"},
		{"791212+9280", "2079-01-01", "19"},
		{"791212+9280", "2078-12-31", "18"},
	} {
		now, _ := time.Parse(time.DateOnly, c.now)
		if got, err := ParseSwedish(c.text, now); got.Value != c.want+"7912129280" {
			t.Errorf("%s on %s = %v, %v; want century %s", c.text, c.now, got, err, c.want)
		}
	}
}

func TestAHolderIsNoInfant(t *testing.T) {
	for _, c := range []struct{ text, now, want string }{
		{"7912129280", "2079-12-12", "19"},
		{"791212-9280", "2084-12-11", "19"},
		{"791212-9280", "2084-12-12", "20"},
		{"791212+9280", "2079-12-12", "19"},
		{"207912129280", "2079-12-12", "20"},
	} {
		now, _ := time.Parse(time.DateOnly, c.now)
		if got, err := ParseHolder(c.text, now); got.Value != c.want+"7912129280" {
			t.Errorf("%s on %s = %v, %v; want century %s", c.text, c.now, got, err, c.want)
		}
	}
}

func TestIsCoordination(t *testing.T) {
	for number, want := range map[Number]bool{
		{"SE", "196000612389"}: true, {"SE", "199001012385"}: false, {"DK", "196000612389"}: false, {}: false,
	} {
		if number.IsCoordination() != want {
			t.Errorf("%v: want %t", number, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("SE", "900101+9802")
	f.Add("SE", "196000612389")
	f.Add("NO", "109155 96784")
	f.Add("fi", "000000a000x")
	f.Fuzz(func(t *testing.T, country, text string) {
		number, err := Parse(country, text, today)
		if err != nil {
			return
		}
		if again, err := Parse(number.Country, number.Value, today); again != number {
			t.Fatalf("%v is not canonical: it reads as %v, %v", number, again, err)
		}
	})
}
