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

// A monitor follows all that a tab does. Its test fails on a console error, a breach of the
// Content Security Policy, a request to a third party, or a page that opens an app by itself.
type monitor struct {
	mu       sync.Mutex
	errors   []string
	allowed  []string
	pages    []string
	requests []string
	// crossSitePosts holds the Cookie header of each POST from another site.
	crossSitePosts []string
}

func (m *monitor) record(event any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		m.errors = append(m.errors, (&chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails}).Error())
	case *runtime.EventConsoleAPICalled:
		m.errors = append(m.errors, fmt.Sprintf("a script called console.%s", e.Type))
	case *log.EventEntryAdded:
		// Chromium logs the status of every page that explains an error.
		ownStatus := e.Entry.Source == "network" && slices.Contains(m.pages, e.Entry.URL)
		if (e.Entry.Level == "error" || e.Entry.Level == "warning") && !ownStatus {
			m.errors = append(m.errors, e.Entry.Text+" "+e.Entry.URL)
		}
	case *page.EventFrameRequestedNavigation:
		if !onLoopback(e.URL) {
			m.errors = append(m.errors, "a page tried to open "+e.URL)
		}
	case *network.EventRequestWillBeSent:
		to := e.Request.URL
		m.requests = append(m.requests, to)
		if e.Type == network.ResourceTypeDocument && onLoopback(to) {
			m.pages = append(m.pages, to)
		} else if !strings.HasPrefix(to, "data:") && (!onLoopback(to) || origin(to) != origin(e.DocumentURL)) {
			m.errors = append(m.errors, e.DocumentURL+" asked a third party for "+to)
		}
	case *network.EventRequestWillBeSentExtraInfo:
		if header(e.Headers, "Sec-Fetch-Site") == "cross-site" && header(e.Headers, "Content-Type") != "" {
			m.crossSitePosts = append(m.crossSitePosts, header(e.Headers, "Cookie"))
		}
	}
}

// allowError keeps the errors that contain text from failing the test, which is about to cause them.
func (m *monitor) allowError(text string) { m.allowed = append(m.allowed, text) }

func (m *monitor) report(t *testing.T) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, message := range m.errors {
		if !slices.ContainsFunc(m.allowed, func(text string) bool { return strings.Contains(message, text) }) {
			t.Errorf("in the browser: %s", message)
		}
	}
}

// countRequests counts the requests whose address holds text.
func (m *monitor) countRequests(text string) int { return m.count(&m.requests, text) }

// countErrors counts the errors that contain text.
func (m *monitor) countErrors(text string) int { return m.count(&m.errors, text) }

// countCrossSitePosts counts the cross-site POSTs whose cookies hold text.
func (m *monitor) countCrossSitePosts(text string) int { return m.count(&m.crossSitePosts, text) }

func (m *monitor) count(list *[]string, text string) (n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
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
