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
