package op

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/op/internal/request"
)

// A browser that brought a pushed request in time, and was told to try again, may use it later. The time of its first
// try is kept in a cookie, because a replica that is full, or has lost its database, must not write there.
//
// The cookie has one entry for each of the last maxRetries such requests: a hash of the request, "=" and the time.
const maxRetries = 4

func retryEntryPrefix(singleUseKey string) string { return seal.Text(seal.Hash(singleUseKey)) + "=" }

// firstTry returns when this browser first brought a single-use request. That is now, unless this is a retry.
func (p *Provider) firstTry(r *http.Request, params oauth.Params) (at time.Time, isRetry bool) {
	prefix := retryEntryPrefix(request.SingleUseKey(params))
	for _, entry := range strings.Fields(p.cookies.get(r, retryCookie, "")) {
		if text, found := strings.CutPrefix(entry, prefix); found {
			if at, err := time.Parse(time.RFC3339, text); err == nil {
				return at, true
			}
		}
	}
	return time.Now(), false
}

func (p *Provider) rememberFirstTry(w http.ResponseWriter, r *http.Request, params oauth.Params, at time.Time) {
	key := request.SingleUseKey(params)
	if key == "" {
		return
	}
	prefix := retryEntryPrefix(key)
	entries := strings.Fields(p.cookies.get(r, retryCookie, ""))
	entries = slices.DeleteFunc(entries, func(entry string) bool { return strings.HasPrefix(entry, prefix) })
	entries = append(entries, prefix+at.Format(time.RFC3339Nano))
	p.cookies.set(w, retryCookie, "", strings.Join(entries[max(0, len(entries)-maxRetries):], " "))
}
