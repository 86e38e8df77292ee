package upstream

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func TestParseIdentifier(t *testing.T) {
	now := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		kind       IdentifierKind
		text, want string
		err        error
	}{
		{ByNumber, "900101-2385", "199001012385", nil},
		{ByNumber, "\u00a019900101 2385\r\n", "199001012385", nil},
		{ByNumber, "030110 2380", "200301102380", nil},
		{ByNumber, "03 01 10 23 80", "200301102380", nil},
		{ByNumber, "03-01-10\u00a02380", "200301102380", nil},
		{ByNumber, "1990-01-01-2385", "199001012385", nil},
		{ByNumber, "1990\u201301\u201301 \u2013 2385", "199001012385", nil},
		{ByNumber, "1990.01.01.2385", "199001012385", nil},
		{ByNumber, "90/01/01 2385", "199001012385", nil},
		{ByNumber, "199001-01-2385", "199001012385", nil},
		{ByNumber, "19-900101-2385", "199001012385", nil},
		{ByNumber, "90-01-01+9802", "189001019802", nil},
		{ByNumber, "1990-01-01-2386", "", Mistyped},
		{ByNumber, "1990-1-1-2385", "", Malformed},
		{ByNumber, "90+01+01-2385", "", Malformed},
		{ByNumber, "070-174 06 05", "", Malformed},
		{ByNumber, "900101-2386", "", Mistyped},
		{ByNumber, "900101", "", Malformed},
		{ByNumber, " \u200b", "", Missing},
		{ByPhone, "070-174 06 05", "+46701740605", nil},
		{ByPhone, "0046 70 174 06 05", "+46701740605", nil},
		{ByPhone, "+46 (0)70\u2011174 06 05", "+46701740605", nil},
		{ByPhone, "+46 070 174 06 05", "+46701740605", nil},
		{ByPhone, "46701740605", "+46701740605", nil},
		{ByPhone, "+47 00 00 00 00", "+4700000000", nil},
		{ByPhone, "070-174", "", Malformed},
		{ByPhone, "070-174 06 05 0", "", Malformed},
		{ByPhone, "701740605", "", Malformed},
		{ByEmail, " Test.Person+eid@Example.COM ", "test.person+eid@example.com", nil},
		{ByEmail, "test@example", "", Malformed},
		{ByEmail, "test person@example.com", "", Malformed},
		{ByEmail, "a@example.com,b@example.com", "", Malformed},
		{ByUPI, "0000 111111 2222", "0000-111111-2222", nil},
		{ByUPI, "0000-111111-2222", "0000-111111-2222", nil},
		{ByUPI, "0000-111111", "", Malformed},
		{ByOrgID, " Staff 7 ", "Staff 7", nil},
		{ByOrgID, "a\x00b", "", Malformed},
		{ByOrgID, "a\xffb", "", Malformed},
		{ByOrgID, strings.Repeat("a", 257), "", Malformed},
		{"other", "a", "", Malformed},
	} {
		got, err := ParseIdentifier(c.kind, c.text, now)
		if got.Value != c.want || !errors.Is(err, c.err) || err == nil && got.Kind != c.kind {
			t.Errorf("%s %q = %v, %v; want %q, %v", c.kind, c.text, got, err, c.want, c.err)
		}
	}
}

func TestParseLoginHint(t *testing.T) {
	now := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"030110 2380":          "",
		"03-01-10 2380":        "",
		"03-01-10 23 80":       "",
		"03\u221201-10 2380":   "",
		"030110-2380":          "200301102380",
		"03-01-10-2380":        "200301102380",
		"2003-01-10 2380":      "200301102380",
		"900101 2385":          "199001012385",
		" 1990-01-01-2385\r\n": "199001012385",
	} {
		got, err := ParseLoginHint(ByNumber, text, now)
		if got.Value != want || (err == nil) != (want != "") {
			t.Errorf("%q = %v, %v; want %q", text, got, err, want)
		}
	}
}
