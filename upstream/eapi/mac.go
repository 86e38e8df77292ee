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
	signedPrefix = "auth_"
	// splice is where one parameter ends and the next begins in the signed text,
	// which escapes nothing. A value that holds it reads as two parameters.
	splice = "&" + signedPrefix

	signableAdvice = `must hold no control character and no "` + splice + `"; remove it`
)

// A macKey is used as the text it is, although it looks like Base64.
type macKey []byte

func (k macKey) sum(params url.Values) []byte {
	names, size := make([]string, 0, len(params)), 0
	for name, values := range params {
		if strings.HasPrefix(name, signedPrefix) {
			names = append(names, name)
			size += len(name) + len(joined(values)) + 2
		}
	}
	slices.Sort(names)
	text := make([]byte, 0, size)
	for i, name := range names {
		if i > 0 {
			text = append(text, '&')
		}
		text = append(append(text, name...), '=')
		text = append(text, joined(params[name])...)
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

// joined is a parameter's value as it is signed. Nothing else about repeated
// values is vouched for: the browser can reorder them, or split one at a comma.
func joined(values []string) string {
	if len(values) == 1 {
		return values[0]
	}
	return strings.Join(slices.Sorted(slices.Values(values)), ",")
}

// isSignable reports whether value can only ever be read as one value. Requests
// and responses share a key, so any other could make a request pass for a response.
func isSignable(value string) bool {
	return !strings.Contains(value, splice) && utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl)
}
