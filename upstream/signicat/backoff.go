package signicat

import (
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"portvakt/upstream/internal/wire"
)

// maxBackoff keeps one unreasonable Retry-After header from stopping logins for long.
const maxBackoff = 5 * time.Minute

// A backoff holds back one kind of call for as long as Retry-After asks. Each kind has its own, so that a limit on
// new sessions does not stop those under way from finishing.
type backoff struct {
	until atomic.Pointer[time.Time]
}

// check returns an error while calls are held back.
func (b *backoff) check() error {
	if until := b.until.Load(); until != nil && time.Now().Before(*until) {
		left := time.Until(*until).Round(time.Second)
		return fmt.Errorf("not sent, since Signicat asked for a pause, of which %v is left", left)
	}
	return nil
}

// update starts a backoff if the reply is a 429, or a 503 with Retry-After. A 429 without that header gives one
// second.
func (b *backoff) update(reply wire.Reply) {
	header := reply.Header.Get("Retry-After")
	if reply.Status != http.StatusTooManyRequests && (reply.Status != http.StatusServiceUnavailable || header == "") {
		return
	}
	wait := time.Second
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(header); err == nil {
		wait = time.Until(date)
	}
	b.until.Store(new(time.Now().Add(min(wait, maxBackoff))))
}
