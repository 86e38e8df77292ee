package eapi

import (
	"crypto/hmac"
	"crypto/md5"
	"encoding/hex"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// signedPrefix begins the name of every parameter that the MAC covers.
	signedPrefix = "auth_"
	// paramBoundary is what separates two parameters in the signed text. EAPI does not escape
	// values, so a value that contains it has the same MAC as two separate parameters would have.
	paramBoundary = "&" + signedPrefix

	signableAdvice = `must hold no control character and no "` + paramBoundary + `"; remove it`
)

// A macKey is the key that is shared with Idfyed. It looks like Base64, but is used as it is, without decoding.
type macKey []byte

// sum returns the HMAC-MD5 of the auth_* parameters, sorted by name and written as name=value&name=value.
func (k macKey) sum(params url.Values) []byte {
	names := make([]string, 0, len(params))
	size := 0
	for name, values := range params {
		if strings.HasPrefix(name, signedPrefix) {
			names = append(names, name)
			size += len(name) + len(joinValues(values)) + 2
		}
	}
	slices.Sort(names)
	text := make([]byte, 0, size)
	for i, name := range names {
		if i > 0 {
			text = append(text, '&')
		}
		text = append(text, name...)
		text = append(text, '=')
		text = append(text, joinValues(params[name])...)
	}
	mac := hmac.New(md5.New, k)
	mac.Write(text)
	return mac.Sum(nil)
}

func (k macKey) sign(params url.Values) string {
	return strings.ToUpper(hex.EncodeToString(k.sum(params)))
}

func (k macKey) verify(params url.Values) bool {
	sent, err := hex.DecodeString(params.Get("mac"))
	return err == nil && hmac.Equal(sent, k.sum(params))
}

// joinValues returns a parameter's values in the form that is signed: sorted, and joined by commas. Only this form
// can be trusted, because the browser can reorder the values, or split one at a comma, without changing the MAC.
func joinValues(values []string) string {
	if len(values) == 1 {
		return values[0]
	}
	return strings.Join(slices.Sorted(slices.Values(values)), ",")
}

// isSignable reports whether value is plain text that cannot be read as more than one parameter.
// Requests and responses are signed with the same key, so signing any other value could let a request pass for a response.
func isSignable(value string) bool {
	return !strings.Contains(value, paramBoundary) && utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl)
}
