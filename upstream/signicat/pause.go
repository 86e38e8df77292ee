package signicat

import (
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"portvakt/upstream/internal/wire"
)

// maxPause keeps one wild header from stopping logins for good.
const maxPause = 5 * time.Minute

// A pause holds back one kind of call for as long as Retry-After asks. Each
// kind has its own, so that a limit on new sessions lets those under way finish.
type pause struct {
	until atomic.Pointer[time.Time]
}

func (p *pause) check() error {
	if until := p.until.Load(); until != nil && time.Now().Before(*until) {
		return fmt.Errorf("not sent, since Signicat asked for a pause, of which %v is left", time.Until(*until).Round(time.Second))
	}
	return nil
}

func (p *pause) note(reply wire.Reply) {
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
	p.until.Store(new(time.Now().Add(min(wait, maxPause))))
}
