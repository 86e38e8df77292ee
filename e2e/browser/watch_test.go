package browser

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// A watch follows all that a tab does. Its test fails on a console error, a breach of the
// Content Security Policy, a request to a third party, or a page that opens an app by itself.
type watch struct {
	mu       sync.Mutex
	faults   []string
	excused  []string
	pages    []string
	requests []string
	// crossSitePosts holds the Cookie header of each.
	crossSitePosts []string
}

func (w *watch) record(event any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		w.faults = append(w.faults, (&chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails}).Error())
	case *runtime.EventConsoleAPICalled:
		w.faults = append(w.faults, fmt.Sprintf("a script called console.%s", e.Type))
	case *log.EventEntryAdded:
		// Chromium logs the status of every page that explains an error.
		ownStatus := e.Entry.Source == "network" && slices.Contains(w.pages, e.Entry.URL)
		if (e.Entry.Level == "error" || e.Entry.Level == "warning") && !ownStatus {
			w.faults = append(w.faults, e.Entry.Text+" "+e.Entry.URL)
		}
	case *page.EventFrameRequestedNavigation:
		if !onLoopback(e.URL) {
			w.faults = append(w.faults, "a page tried to open "+e.URL)
		}
	case *network.EventRequestWillBeSent:
		to := e.Request.URL
		w.requests = append(w.requests, to)
		if e.Type == network.ResourceTypeDocument && onLoopback(to) {
			w.pages = append(w.pages, to)
		} else if !strings.HasPrefix(to, "data:") && (!onLoopback(to) || origin(to) != origin(e.DocumentURL)) {
			w.faults = append(w.faults, e.DocumentURL+" asked a third party for "+to)
		}
	case *network.EventRequestWillBeSentExtraInfo:
		if header(e.Headers, "Sec-Fetch-Site") == "cross-site" && header(e.Headers, "Content-Type") != "" {
			w.crossSitePosts = append(w.crossSitePosts, header(e.Headers, "Cookie"))
		}
	}
}

// excuse lets pass the faults that hold text, which the test is about to cause.
func (w *watch) excuse(text string) { w.excused = append(w.excused, text) }

func (w *watch) report(t *testing.T) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, fault := range w.faults {
		if !slices.ContainsFunc(w.excused, func(text string) bool { return strings.Contains(fault, text) }) {
			t.Errorf("in the browser: %s", fault)
		}
	}
}

// asked counts the requests whose address holds text.
func (w *watch) asked(text string) int { return w.count(&w.requests, text) }

// logged counts the faults that hold text.
func (w *watch) logged(text string) int { return w.count(&w.faults, text) }

// postedAcrossSites counts the cross-site POSTs whose cookies hold text.
func (w *watch) postedAcrossSites(text string) int { return w.count(&w.crossSitePosts, text) }

func (w *watch) count(list *[]string, text string) (n int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, item := range *list {
		if strings.Contains(item, text) {
			n++
		}
	}
	return n
}

func header(headers network.Headers, name string) string {
	for key, value := range headers {
		if strings.EqualFold(key, name) {
			return fmt.Sprint(value)
		}
	}
	return ""
}

func origin(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	return u.Scheme + "://" + u.Host
}

func onLoopback(address string) bool {
	u, err := url.Parse(address)
	return err == nil && (u.Hostname() == "127.0.0.1" || u.Hostname() == "localhost")
}
