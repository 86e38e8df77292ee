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
	// ByLanguage has the text without a language under "".
	ByLanguage map[string]string `json:"by_language,omitempty"`
	Markdown   bool              `json:"markdown,omitempty"`
}

// In returns the text for a page's language: its own, else the one without a language, else any.
func (m Messages) In(language string) upstream.Message {
	tags := slices.Sorted(maps.Keys(m.ByLanguage))
	if len(tags) == 0 {
		return upstream.Message{}
	}
	at := slices.IndexFunc(tags, func(tag string) bool {
		primary, _, _ := strings.Cut(tag, "-")
		return primary == language || primary == "no" && language == "nb"
	})
	// The empty tag sorts first.
	return upstream.Message{Text: m.ByLanguage[tags[max(at, 0)]], Markdown: m.Markdown}
}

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
		// The profile forbids showing it, and the login can go on without.
		return nil
	}
	req.Messages = Messages{ByLanguage: map[string]string{}, Markdown: mimeType == "text/markdown"}
	for member, encoded := range members {
		name, tag, _ := strings.Cut(member, "#")
		if name != "message" {
			continue
		}
		raw, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(encoded))
		if err != nil || !oauth.IsText(string(raw)) {
			return oauth.Errorf(oauth.InvalidRequest, "in userMessage, each message must be UTF-8 text in Base64")
		}
		if message := strings.TrimSpace(strings.Map(visible, string(raw))); message != "" {
			req.Messages.ByLanguage[strings.ToLower(tag)] = message
		}
	}
	return nil
}

// visible drops the characters that could make a text read as something else.
func visible(r rune) rune {
	if r != '\n' && r != '\t' && unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
		return -1
	}
	return r
}

func isLine(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || visible(r) < 0 })
}
