package nin

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"
)

var today = time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)

// The valid numbers are Skatteverket's test numbers, those in the tests of navikt/fnrvalidator,
// MedCom's test numbers, and Finnish codes from the 900 series, which no person has.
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
		{"DK", "2512489996", "2512489996", nil},
		{"dk", " 251248-9996", "2512489996", nil},
		{"DK", "291182\u20139996", "2911829996", nil},
		{"DK", "010772 9995", "0107729995", nil},
		{"DK", "251248+9996", "", ErrMalformed},
		{"DK", "3102489996", "", ErrMalformed},
		{"DK", "2513489996", "", ErrMalformed},
		{"DK", "2512480000", "", ErrMalformed},
		{"DK", "2512369996", "", ErrMalformed},
		{"DK", "2902000001", "", ErrMalformed},
		{"DK", "251248999", "", ErrMalformed},
		{"FI", "070770-905D", "070770-905D", nil},
		{"fi", " 070770\u2013905d ", "070770-905D", nil},
		{"FI", "070770y905D", "070770Y905D", nil},
		{"FI", "070770+905D", "070770+905D", nil},
		{"FI", "010200A9618", "010200A9618", nil},
		{"FI", "291292-918R", "291292-918R", nil},
		{"FI", "070770-905X", "", ErrChecksum},
		{"FI", "070770 905D", "", ErrMalformed},
		{"FI", "070770G905D", "", ErrMalformed},
		{"FI", "070770A905D", "", ErrMalformed},
		{"FI", "010100A001N", "", ErrMalformed},
		{"FI", "300270-905D", "", ErrMalformed},
		{"is", " 000000-000a ", "000000-000A", nil},
		{"IS", "0:0", "", ErrMalformed},
		{"IS", strings.Repeat("0", 33), "", ErrMalformed},
		{"DK", "", "", ErrMalformed},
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

func TestASpaceMayHaveBeenAPlus(t *testing.T) {
	for text, want := range map[string]string{
		"090527 1474": "", "09 05 27 14 74": "", " 090527\u00a01474 ": "",
		"090527+1474": "190905271474", "090527-1474": "200905271474", "090527 - 1474": "200905271474",
		"0905271474": "200905271474", " 0905271474 ": "200905271474", "19090527 1474": "190905271474",
		// Nobody who was born in 1890 is alive.
		"900101 2385": "199001012385",
	} {
		for _, parse := range []func(string, time.Time) (Number, error){ParseSwedish, ParseHolder} {
			if got, err := parse(text, today); got.Value != want || errors.Is(err, ErrAmbiguous) != (want == "") {
				t.Errorf("%q = %v, %v; want %q", text, got, err, want)
			}
		}
	}
}

func TestDanishCenturies(t *testing.T) {
	for _, c := range []struct {
		seventh       byte
		lastTwo, want int
	}{{'0', 0, 1900}, {'3', 99, 1999}, {'4', 36, 2036}, {'4', 37, 1937}, {'5', 57, 2057}, {'8', 58, 1858}, {'9', 0, 2000}, {'9', 48, 1948}} {
		if got := danishYear(c.lastTwo, c.seventh); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestAStoredDanishNumberLosesItsHyphen(t *testing.T) {
	var got [2]Number
	err := json.Unmarshal([]byte(`[{"country":"DK","value":"251248-9996"},{"country":"FI","value":"070770-905D"}]`), &got)
	if err != nil || got != [2]Number{{"DK", "2512489996"}, {"FI", "070770-905D"}} {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestQualified(t *testing.T) {
	for number, want := range map[Number]string{{"NO", "10915596784"}: "10915596784", {"PL", "10915596784"}: "PL:10915596784", {}: ""} {
		if got := number.Qualified(); got != want {
			t.Errorf("%v: got %q", number, got)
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
	f.Add("fi", "070770-905d")
	f.Add("DK", "251248-9996")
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
