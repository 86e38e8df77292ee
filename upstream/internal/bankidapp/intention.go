package bankidapp

import (
	"encoding/base64"
	"strings"
	"unicode"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// Markdown is BankID's name for its markup.
const Markdown = "simpleMarkdownV1"

// maxIntentionBytes is BankID's limit for the text at a login, which it states as 1,500 characters of Base64.
const maxIntentionBytes = 1500 / 4 * 3

// EncodeIntention returns the text that the BankID app shows at a login, in Base64, and its format. BankID calls
// this the intention text. Control characters are removed, and a text that is too long is shortened.
func EncodeIntention(message upstream.Message) (text, format string) {
	text = strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return -1
		}
		return r
	}, message.Text))
	if len(text) > maxIntentionBytes {
		text = strings.ToValidUTF8(text[:maxIntentionBytes], "")
		// BankID refuses broken markup. Markup does not span lines, so cut at the end of a line. If that would lose more
		// than half of the text, send it as plain text.
		if end := strings.LastIndexByte(text, '\n'); message.Markdown && end > maxIntentionBytes/2 {
			text = text[:end]
		} else {
			message.Markdown = false
		}
	}
	if message.Markdown && text != "" {
		format = Markdown
	}
	return base64.StdEncoding.EncodeToString([]byte(text)), format
}

// SimplifyIntention changes a text that BankID may have refused, and returns what it dropped, for the log.
//
// BankID's markup is stricter than a client's Markdown, so the format goes first. BankID also allows only part of
// Unicode, and does not say which, so a plain text is dropped whole.
func SimplifyIntention(text, format *string) (dropped string) {
	if *format != "" {
		*format = ""
		return "markup"
	}
	*text = ""
	return "text"
}

// ReadIntention reads the text that a method shows at a login when the client sends none.
func ReadIntention(section *settings.Section) (message upstream.Message) {
	message.Text = section.String("intention_text", "")
	message.Markdown = section.Enum("intention_format", "plain", "plain", "markdown") == "markdown"
	if len(message.Text) > maxIntentionBytes {
		section.Problem("intention_text", "is %d bytes long; shorten it to %d", len(message.Text), maxIntentionBytes)
	}
	return message
}
