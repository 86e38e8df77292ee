package registration

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"unicode/utf8"

	"portvakt/internal/clients"
	"portvakt/internal/logo"
	"portvakt/internal/oauth"
)

// Metadata is the JSON object of a request or a response, by member.
type Metadata map[string]json.RawMessage

// ParseMetadata reads the body of a request. It leaves out the members that are null or empty, which mean "not set".
func ParseMetadata(body []byte) (Metadata, error) {
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	var m Metadata
	if !utf8.Valid(body) || oauth.DecodeJSON(body, &m) != nil || m == nil {
		return nil, Faults{{Key: "the body", Message: "must be one JSON object, in UTF-8"}}
	}
	for key, value := range m {
		var compact bytes.Buffer
		_ = json.Compact(&compact, value) // it has just been parsed
		switch compact.String() {
		case `null`, `""`, `[]`, `{}`:
			delete(m, key)
		default:
			m[key] = compact.Bytes()
		}
	}
	return m, nil
}

func (m Metadata) has(key string) bool { return m[key] != nil }

func (m Metadata) isTrue(key string) bool { return string(m[key]) == "true" }

// text returns a member that is a string, or else "".
func (m Metadata) text(key string) string {
	var text string
	_ = json.Unmarshal(m[key], &text)
	return text
}

func (m Metadata) set(key string, value any) {
	m[key], _ = json.Marshal(value) // every setting of a client encodes
}

// decodeValue parses a JSON value into target, which is the Value of a clients.Field.
func decodeValue(value json.RawMessage, target any) error {
	var text string
	isText := json.Unmarshal(value, &text) == nil
	text = strings.TrimSpace(text)
	var err error
	switch target := target.(type) {
	case *string:
		*target = text
		return expect(isText, "a string")
	case *[]string:
		return expect(json.Unmarshal(value, target) == nil, "an array of strings")
	case *bool, **bool:
		return expect(json.Unmarshal(value, target) == nil, "true or false")
	case *clients.Duration, **clients.Duration:
		if !isText {
			return errors.New(`must be a string with a unit, such as "15m"`)
		}
		return json.Unmarshal(value, target)
	case *logo.Inline:
		*target, err = logo.Parse(text)
		return err
	default:
		return expect(!isText && json.Unmarshal(value, target) == nil, "an object")
	}
}

func expect(ok bool, kind string) error {
	if ok {
		return nil
	}
	return errors.New("must be " + kind)
}

// valueOf returns the setting that a field points to.
func valueOf(field clients.Field) reflect.Value { return reflect.ValueOf(field.Value).Elem() }
