package settings

import (
	"testing"
	"time"
)

// assertReads calls read with the key a set to each value. good maps values to results, and bad maps them to
// problems.
func assertReads[V any](t *testing.T, read func(*Section) V, good map[string]V, bad map[string]string) {
	t.Helper()
	for typed, want := range good {
		s := parse(t, "a: "+typed)
		equal(t, typed, read(s), want)
		assertErrorContains(t, typed, s.Err(), "")
	}
	fallback := read(parse(t, ""))
	for typed, want := range bad {
		s := parse(t, "a: "+typed)
		equal(t, typed, read(s), fallback)
		assertErrorContains(t, typed, s.Err(), want)
	}
}

func TestBool(t *testing.T) {
	assertReads(t, func(s *Section) bool { return s.Bool("a", true) },
		map[string]bool{"true": true, "Yes": true, "ON": true, "FALSE": false, "no": false, "'off'": false},
		map[string]string{"0": "neither true nor false", "": "has no value"})
}

func TestInt(t *testing.T) {
	const advice = "a whole number from 0 to 1000"
	assertReads(t, func(s *Section) int { return s.Int("a", 600, 0, 1000) },
		map[string]int{"0": 0, "1000": 1000, "010": 10, "${PADDED}": 7},
		map[string]string{"-1": advice, "1001": advice, "1e3": advice, "0x10": advice, "1_000": advice, "1.5": advice})
}

func TestDuration(t *testing.T) {
	const day, advice = 24 * time.Hour, "write it with a unit"
	assertReads(t, func(s *Section) time.Duration { return s.Duration("a", time.Second) },
		map[string]time.Duration{
			"0": 0, "90s": 90 * time.Second, "15m": 15 * time.Minute, "1H30M": 90 * time.Minute, "1.5h": 90 * time.Minute,
			"720h": 30 * day, "30d": 30 * day, "30 D": 30 * day, "1d12h": 36 * time.Hour, "1d 12h": 36 * time.Hour,
			"10y": 3650 * day, "1Y 30d": 395 * day,
		},
		map[string]string{
			"30": advice, "-1h": advice, "1d-1h": advice, "1d12": advice, "1.5d": advice, "1w": advice, "d": advice,
			"1 30m": advice, "99999d2000000h": advice, "6M": "minutes or months", "1.5M": "minutes or months",
			"1y6m": "minutes or months", "y": advice, "1.5y": advice, "600y": advice, "1d1y": advice,
		})
}

func TestEnums(t *testing.T) {
	assertReads(t, func(s *Section) string { return s.Enum("a", "RS256", "RS256", "pairwise") },
		map[string]string{"rs256": "RS256", "PairWise": "pairwise"},
		map[string]string{"parwise": `did you mean "pairwise"?`, "none": "use one of: RS256, pairwise"})
	assertReads(t, func(s *Section) []string { return s.Enums("a", "RS256", "ES256") },
		map[string][]string{"[es256, Rs256]": {"ES256", "RS256"}, "es256": {"ES256"}},
		map[string]string{"[none]": `"none" is unknown`})
}

func TestURL(t *testing.T) {
	assertReads(t, func(s *Section) string { return s.URL("a", "an address") },
		map[string]string{
			"https://id.example.se/": "https://id.example.se", "https://id.example.se/op/": "https://id.example.se/op",
			"http://localhost:8080": "http://localhost:8080", "http://[::1]:8080": "http://[::1]:8080",
			"http://127.0.0.2": "http://127.0.0.2", "https://id.example.se/a,v1.2/b": "https://id.example.se/a,v1.2/b",
		},
		map[string]string{
			"id.example.se": "write it in full", "ftp://id.example.se": "write it in full", "https://id.example.se/a b": "write it in full",
			"http://id.example.se": "use https", "http://localhost.example.se": "use https",
			"https://u:p@id.example.se": "no user name", "https://id.example.se#": "no #fragment", "https://id.example.se?": "no query",
			"https://a.example.se,https://b.example.se": "several addresses", "https://a.example.se/a;https://b.example.se/": "several addresses",
			`https://a.example.se/a","https://b.example.se/`: "several addresses", `https://a.example.se/a\nhttps://b.example.se/`: "several addresses",
			"https://a.example.se/a,b.example.se/b": "several addresses", "https://a.example.se/a,localhost:3000/b": "several addresses",
			"https://id-$STAGE.example.se": "a variable in its host", "https://$host/op": "a variable in its host",
		})
}
