package wire

import (
	"encoding/json"
	"errors"
	"fmt"
)

const maxDepth = 32

// DecodeJSON decodes body into v, ignoring unknown members. Its errors are safe to log: they do not wrap those of
// encoding/json, which quote the input.
func DecodeJSON(body []byte, v any) error {
	if tooDeep(body) {
		return fmt.Errorf("the JSON is nested more than %d deep", maxDepth)
	}
	err := json.Unmarshal(body, v)
	if err == nil {
		return nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("not JSON, at byte %d of %d", syntax.Offset, len(body))
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("the JSON member %q is not of type %s", mismatch.Field, mismatch.Type.Kind())
	}
	return errors.New("the JSON holds a value that cannot be read")
}

// tooDeep reports whether arrays and objects are nested more than maxDepth deep.
func tooDeep(body []byte) bool {
	depth := 0
	inString := false
	for i := 0; i < len(body) && depth <= maxDepth; i++ {
		switch c := body[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++ // Skip the escaped character.
		case inString:
		// Brackets inside a string do not count.
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > maxDepth
}
