package wire

import (
	"encoding/json"
	"errors"
	"fmt"
)

const maxDepth = 32

// DecodeJSON reads body into v, ignoring unknown members. Its errors wrap
// nothing, since those of encoding/json quote the input.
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

func tooDeep(body []byte) bool {
	depth, quoted := 0, false
	for i := 0; i < len(body) && depth <= maxDepth; i++ {
		switch c := body[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > maxDepth
}
