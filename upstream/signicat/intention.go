package signicat

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"unicode"

	"portvakt/upstream"
)

// maxIntentionBytes is what 1,500 characters of Base64 hold.
const maxIntentionBytes = 1500 / 4 * 3

// encodeIntention returns the text that the BankID app shows, and its format.
func encodeIntention(message upstream.Message) (text, format string) {
	text = strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return -1
		}
		return r
	}, message.Text))
	if len(text) > maxIntentionBytes {
		text = strings.ToValidUTF8(text[:maxIntentionBytes], "")
		// BankID refuses broken markup, and markup does not span lines.
		if end := strings.LastIndexByte(text, '\n'); message.Markdown && end > maxIntentionBytes/2 {
			text = text[:end]
		} else {
			message.Markdown = false
		}
	}
	if message.Markdown && text != "" {
		format = "simpleMarkdownV1"
	}
	return base64.StdEncoding.EncodeToString([]byte(text)), format
}

// create makes a session. BankID's markup is stricter than a client's Markdown,
// and a text that it refuses is shown plain rather than stop every login.
func (m *method) create(ctx context.Context, request createRequest) (*session, error) {
	s, err := m.api.create(ctx, request)
	r, refused := errors.AsType[*refusal](err)
	if !refused || r.status != http.StatusBadRequest || r.problem.Code != "idp:sbid:invalid-parameter" ||
		request.AdditionalParameters.IntentionFormat == "" {
		return s, err
	}
	m.log.Warn("BankID may have refused the text's markup, so it is sent again as plain text", "txn", request.ExternalReference, "error", err)
	request.AdditionalParameters.IntentionFormat = ""
	return m.api.create(ctx, request)
}
