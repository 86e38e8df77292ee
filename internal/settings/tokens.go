package settings

import (
	"strings"

	"github.com/goccy/go-yaml/token"
)

// checkTokens refuses two kinds of input before the parser sees them. One is deep nesting, for which the parser
// needs quadratic time. The other is two --- in a row, after which the parser silently drops the rest of the file.
func checkTokens(tokens token.Tokens) error {
	depth := 0
	previous := token.UnknownType
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		case token.DocumentHeaderType:
			if previous == token.DocumentHeaderType {
				return &lineError{t.Position.Line, "a second document starts here; remove this ---"}
			}
		case token.CommentType:
			continue
		}
		if depth > maxDepth {
			return tooDeep(t.Position.Line)
		}
		previous = t.Type
	}
	return nil
}

// joinColons works around a bug in the lexer: in a list inside { }, it splits host:8080 into a key and a value.
func joinColons(tokens token.Tokens) token.Tokens {
	var joined token.Tokens
	for i := 0; i < len(tokens); i++ {
		t := tokens[i]
		if i+2 < len(tokens) && isPlain(t) && tokens[i+1].Type == token.MappingValueType && isPlain(tokens[i+2]) {
			rest := tokens[i+2]
			if strings.HasPrefix(rest.Origin, rest.Value) { // no space after the colon
				t = token.String(t.Value+":"+rest.Value, t.Origin+":"+rest.Origin, t.Position)
				i += 2
			}
		}
		joined.Add(t)
	}
	return joined
}

func isPlain(t *token.Token) bool {
	return t.Indicator == token.NotIndicator && t.Type != token.InvalidType
}
