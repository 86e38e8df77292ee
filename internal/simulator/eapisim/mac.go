package eapisim

import (
	"crypto/hmac"
	"crypto/md5"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// mac returns the MAC over the unescaped auth_ parameters. The key is used as it is, even when it looks like
// Base64.
func mac(key string, params url.Values) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if strings.HasPrefix(name, "auth_") {
			pairs = append(pairs, name+"="+strings.Join(slices.Sorted(slices.Values(params[name])), ","))
		}
	}
	h := hmac.New(md5.New, []byte(key))
	h.Write([]byte(strings.Join(pairs, "&")))
	return fmt.Sprintf("%X", h.Sum(nil))
}
