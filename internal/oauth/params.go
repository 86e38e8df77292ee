package oauth

import (
	"encoding/json"
	"errors"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"
)

// The limits on what a client sends.
const (
	MaxBody      = 128 << 10
	maxParams    = 100
	maxValue     = 8 << 10
	MaxJWT       = 64 << 10
	maxJSONDepth = 32
	// MaxSigning limits a parameter that can hold a signing request. It has room for BankID's longest text in five
	// languages plus its largest hidden data, in a signed and encrypted request object.
	MaxSigning = 1 << 20
)

// SignRequest is the parameter that holds a text to sign.
const SignRequest = "https://id.oidc.se/param/signRequest"

// Resource is the one parameter that may be repeated (RFC 8707).
const Resource = "resource"

// Params are a request's parameters: each given once, within its limit, and valid text.
// An empty one counts as absent, as RFC 6749 says. The values of Resource are joined by spaces, which no URI has.
type Params map[string]string

// Resources returns each value of the parameter resource.
func (p Params) Resources() []string {
	if p[Resource] == "" {
		return nil
	}
	return strings.Split(p[Resource], " ")
}

// ParseParams reads a query or a form body. Along with an error it still returns the parameters that are valid,
// because they may include the redirect_uri that the error must be sent to.
func ParseParams(encoded string) (Params, *Error) {
	var b ParamsBuilder
	for pair := range strings.SplitSeq(encoded, "&") {
		if pair == "" {
			continue
		}
		rawName, rawValue, _ := strings.Cut(pair, "=")
		name, nameErr := url.QueryUnescape(rawName)
		value, valueErr := url.QueryUnescape(rawValue)
		if nameErr != nil || valueErr != nil {
			b.refuse(name, "has broken percent-encoding")
			continue
		}
		b.Add(name, value)
	}
	return b.Result()
}

// A ParamsBuilder checks parameters one by one.
type ParamsBuilder struct {
	params Params
	// seen maps each name, case-folded, to its first spelling. Names that differ only in case count as repeats,
	// because zitadel/oidc matches names in any case.
	seen       map[string]string
	firstError *Error
}

// Add takes one parameter.
func (b *ParamsBuilder) Add(name, value string) {
	if value == "" {
		return
	}
	if b.params == nil {
		b.params = Params{}
		b.seen = map[string]string{}
	}
	if name == Resource {
		b.addResource(value)
		return
	}
	folded := strings.ToLower(strings.ToUpper(name))
	first, repeated := b.seen[folded]
	switch {
	case repeated:
		delete(b.params, first)
		b.refuse(name, "is given more than once")
		return
	case len(b.seen) >= maxParams:
		b.refuse("", "is past the limit of 100 parameters")
		return
	case len(value) > limitOf(name) || len(name) > maxValue:
		b.refuse(name, "is too long")
	case !IsText(name) || !IsText(value):
		b.refuse(name, "holds a NUL byte or broken UTF-8")
	default:
		b.params[name] = value
	}
	b.seen[folded] = name
}

// addResource takes one value of resource. It refuses none, because most clients have theirs ignored. If the values are too
// long or are not text, it stores "#" instead. That is never an API's id, so a client with apis gets invalid_target.
func (b *ParamsBuilder) addResource(value string) {
	const malformed = "#"
	earlier := b.params[Resource]
	if earlier == malformed {
		return
	}
	if earlier != "" {
		value = earlier + " " + value
	}
	if len(value) > maxValue || !IsText(value) {
		value = malformed
	}
	b.params[Resource] = value
}

// Result returns the valid parameters, and the error for the first one that was refused.
func (b *ParamsBuilder) Result() (Params, *Error) {
	if b.params == nil {
		return Params{}, b.firstError
	}
	return b.params, b.firstError
}

// plainName matches the names that are safe to repeat in an error.
var plainName = regexp.MustCompile(`^[A-Za-z_:/.]{1,64}$`)

func (b *ParamsBuilder) refuse(name, why string) {
	if !plainName.MatchString(name) {
		name = "a parameter"
	}
	if b.firstError == nil {
		b.firstError = Errorf(InvalidRequest, "%s %s", name, why)
	}
}

func limitOf(name string) int {
	switch name {
	case "request", SignRequest:
		return MaxSigning
	case "client_assertion", "id_token", "id_token_hint", "token":
		return MaxJWT
	}
	return maxValue
}

// IsText reports whether s is UTF-8 without a NUL.
func IsText(s string) bool { return utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 }

// DecodeJSON is json.Unmarshal for JSON that a client sent. It limits the nesting depth, and its errors never quote
// the input.
func DecodeJSON(data []byte, value any) error {
	depth := 0
	inString := false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			depth++
			if depth > maxJSONDepth {
				return errors.New("is nested more than 32 deep")
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	if json.Unmarshal(data, value) != nil {
		return errors.New("is not JSON of the expected shape")
	}
	return nil
}
