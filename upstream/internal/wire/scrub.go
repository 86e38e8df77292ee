package wire

import (
	"regexp"
	"strings"
	"unicode"
)

const (
	maxScrubInput  = 2048
	maxScrubOutput = 200
)

// sensitive matches an e-mail address, a word long enough to be a token, a Finnish
// number, and six digits or more with the marks that people put between them.
var sensitive = regexp.MustCompile(`\S*(@|%40)\S*|[A-Za-z0-9]{24,}|\b\d{6}[-+A-Za-z]\d{3}[0-9A-Za-z]\b|\d([ +./()\p{Pd}\x{2212}]{0,3}\d){5,}`)

// Scrub makes an upstream's own error text safe to log: short, on one line,
// and with whatever looks like a number, an address or a token masked.
func Scrub(text string) string {
	if len(text) > maxScrubInput {
		// A word cut in half might no longer look like what it is.
		text = text[:strings.LastIndexByte(text[:maxScrubInput], ' ')+1] + "…"
	}
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsPrint(r):
			return -1
		}
		return r
	}, text)
	text = sensitive.ReplaceAllString(strings.Join(strings.Fields(text), " "), "***")
	if len(text) > maxScrubOutput {
		text = strings.ToValidUTF8(text[:maxScrubOutput], "") + "…"
	}
	return text
}
