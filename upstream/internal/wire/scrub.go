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

// sensitive matches what Scrub masks.
var sensitive = regexp.MustCompile(strings.Join([]string{
	`\S*(@|%40)\S*`,                         // an e-mail address
	`[A-Za-z0-9]{24,}`,                      // a word long enough to be a token
	`\b\d{6}[-+A-Za-z]\d{3}[0-9A-Za-z]\b`,   // a Finnish identity number
	`\d([ +./()\p{Pd}\x{2212}]{0,3}\d){5,}`, // six digits or more, with the separators that people write
}, "|"))

// Scrub makes an upstream's own error text safe to log: short, on one line,
// and with whatever looks like a number, an address or a token masked.
func Scrub(text string) string {
	if len(text) > maxScrubInput {
		// Cut at a space, because half of a number or an address might no longer match the pattern.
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
