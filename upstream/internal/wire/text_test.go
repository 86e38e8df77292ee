package wire

import (
	"strings"
	"testing"
	"time"
)

func TestDecodeJSON(t *testing.T) {
	nested := func(depth int) string {
		return `{"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	for body, ok := range map[string]bool{
		nested(32): true,
		nested(33): false,
		`{"x":"\"` + strings.Repeat("[", 40) + `"}`: true,
		`{"n":199001012385}`:                        false,
		`{"t":"199001012385"}`:                      false,
		`<html>199001012385`:                        false,
		`{} {}`:                                     false,
		``:                                          false,
	} {
		var v struct {
			N int8      `json:"n"`
			T time.Time `json:"t"`
		}
		err := DecodeJSON([]byte(body), &v)
		if (err == nil) != ok || err != nil && (strings.Contains(err.Error(), "1990") || strings.Contains(err.Error(), "<")) {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestScrub(t *testing.T) {
	for text, want := range map[string]string{
		"code 1002, status 400":                 "code 1002, status 400",
		"user 199001012385 or 900101\u20132385": "user *** or ***",
		"19900\u200b10123\x0085":                "***",
		"call +46 (0)70-174 06 05 now":          "call +*** now",
		"010200A9618, 070770-905d":              "***, ***",
		"no <test@example.com> here":            "no *** here",
		"at /" + strings.Repeat("Q", 26):        "at /***",
		"a\r\n\tb\x1b[0m\u202e":                 "a b[0m",
		"x" + strings.Repeat("å", 300):          "x" + strings.Repeat("å", 99) + "…",
		"a " + strings.Repeat("b.", 2000) + "@": "a …",
	} {
		if got := Scrub(text); got != want {
			t.Errorf("Scrub(%.40q) = %q, want %q", text, got, want)
		}
	}
}
