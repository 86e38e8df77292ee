package nin

import "testing"

func TestBirthdate(t *testing.T) {
	for number, want := range map[Number]string{
		{"SE", "199001012385"}: "1990-01-01",
		{"SE", "196003612386"}: "1960-03-01",
		{"SE", "202002892392"}: "2020-02-29",
		{"SE", "191500722390"}: "1915", // no month
		{"SE", "191711602399"}: "1917", // no day
		{"SE", "202102890000"}: "2021", // no such day that year
		{"SE", "19900101"}:     "",
		{"SE", "1990101-2385"}: "",
		{"DE", "199001012385"}: "",
		{"NO", "10915596784"}:  "",
		{}:                     "",
	} {
		if got := number.Birthdate(); got != want {
			t.Errorf("%v: got %q, want %q", number, got, want)
		}
	}
}
