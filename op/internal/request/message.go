package request

import (
	"encoding/base64"
	"maps"
	"slices"
	"strings"
	"unicode"

	"portvakt/internal/oauth"
	"portvakt/upstream"
)

const userMessageParam = "https://id.oidc.se/param/userMessage"

// MessageTypes lists the MIME types that a userMessage may have.
func MessageTypes() []string { return []string{"text/plain", "text/markdown"} }

// Messages is a client's text to the person, in each language that it gave.
type Messages struct {
	// ByLanguage maps a lower-case language tag to its text. The text without a language tag is under "".
	ByLanguage map[string]string `json:"by_language,omitempty"`
	Markdown   bool              `json:"markdown,omitempty"`
}

// In returns the text in a page's language. It falls back to the text without a language tag, and then to any other.
func (m Messages) In(language string) upstream.Message {
	tags := slices.Sorted(maps.Keys(m.ByLanguage))
	if len(tags) == 0 {
		return upstream.Message{}
	}
	at := slices.IndexFunc(tags, func(tag string) bool {
		primary, _, _ := strings.Cut(tag, "-")
		return primary == language || (primary == "no" && language == "nb")
	})
	// Without a match, take the first tag. That is the empty one if there is one, since the tags are sorted.
	return upstream.Message{Text: m.ByLanguage[tags[max(at, 0)]], Markdown: m.Markdown}
}

// readMessages reads the Swedish profile's userMessage parameter.
func (Reader) readMessages(src source, req *Request) error {
	text := src.Params[userMessageParam]
	if text == "" {
		return nil
	}
	var members map[string]string
	if err := oauth.DecodeJSON([]byte(text), &members); err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "userMessage %v", err)
	}
	mimeType := members["mime_type"]
	if mimeType != "" && !slices.Contains(MessageTypes(), mimeType) {
		// The profile forbids showing a message of an unsupported type, and the login can go on without it.
		return nil
	}
	req.Messages = Messages{ByLanguage: map[string]string{}, Markdown: mimeType == "text/markdown"}
	for member, encoded := range members {
		name, tag, _ := strings.Cut(member, "#")
		if name != "message" {
			continue
		}
		raw, err := decodeMessage(encoded)
		if err != nil || !oauth.IsText(string(raw)) {
			return oauth.Errorf(oauth.InvalidRequest, "in userMessage, each message must be UTF-8 text in Base64")
		}
		if message := strings.TrimSpace(stripUnsafeControls(string(raw))); message != "" {
			req.Messages.ByLanguage[strings.ToLower(tag)] = message
		}
	}
	return nil
}

// decodeMessage decodes a message in either Base64 alphabet, with or without padding.
func decodeMessage(encoded string) ([]byte, error) {
	unpadded := strings.TrimRight(joinLines(encoded), "=")
	return base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_").Replace(unpadded))
}

// joinLines removes the line breaks that many encoders put in Base64, and any space around it.
// A space inside it stays, and is then refused, because it can be a + that was lost in a URL.
func joinLines(encoded string) string {
	return strings.NewReplacer("\r", "", "\n", "").Replace(strings.TrimSpace(encoded))
}

// isUnsafeControl reports whether r could make a text read as something else.
// That is true of the bidirectional controls, and of all control characters except newline and tab.
func isUnsafeControl(r rune) bool {
	if r == '\n' || r == '\t' {
		return false
	}
	return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
}

func stripUnsafeControls(text string) string {
	return strings.Map(func(r rune) rune {
		if isUnsafeControl(r) {
			return -1
		}
		return r
	}, text)
}

// isSingleLine reports whether text is a single line, with no control character of any kind.
func isSingleLine(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || isUnsafeControl(r) })
}
