// Package traffic keeps a few people logging in while a test breaks or changes
// things, and afterwards checks that none of their codes or tokens was lost.
package traffic

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	clientID = "traffic"
	// pause is the time between one person's logins, which keeps the load light.
	pause = 300 * time.Millisecond
	// maxDuration ends traffic that a test never stops. It is less than the lifetime of a code.
	maxDuration = 8 * time.Minute
)

// Methods has one method for each way through each upstream.
func Methods() []string { return []string{"eapi-bankid", "bankid", "bankid-redirect", "freja"} }

// Options adds what traffic needs: a client of its own, and codes that can wait until the end.
func Options(o harness.Options) harness.Options {
	o.Settings += "\nlifetimes: {code: 10m}"
	o.Clients = harness.Client(harness.ClientID) + harness.Client(clientID)
	return o
}

// Traffic is one person for each method, logging in again and again.
type Traffic struct {
	t       *testing.T
	world   *harness.World
	app     *harness.App
	methods []string
	inspect func(harness.T, *harness.Tokens)
	approve approver
	stop    func()
	// mayLoseReturn is set from a call of AllowLostReturn until a return has been lost.
	mayLoseReturn atomic.Bool

	mu       sync.Mutex // guards the fields below
	logins   []*login
	finished map[string]int
	refusals []FailedRequest
	// loginErr is set when a login has failed.
	loginErr error
}

// Start begins traffic in a World that was made with Options.
// inspect, unless it is nil, is called with the tokens of each login.
func Start(t *testing.T, w *harness.World, methods []string, inspect func(harness.T, *harness.Tokens)) *Traffic {
	t.Helper()
	return start(t, w, methods, inspect, w.Approve)
}

// StartRescanning is like Start, but only for methods with a QR code. Its people scan again if the page shows another one.
func StartRescanning(t *testing.T, w *harness.World, methods []string) *Traffic {
	t.Helper()
	return start(t, w, methods, nil, func(t harness.T, page *harness.Page, person string) *harness.Page {
		harness.Eventually(t, "a QR code to lead on", func() bool {
			if page.Find("#qr").AttrOr("src", "") != "" {
				action := w.OrderOf(t, page)
				action.Do, action.Person = control.Approve, person
				_, _ = w.Sim.Control.Act(context.Background(), action) // it may be the order that was approved already
			}
			page = page.Reload()
			return page.Kind() != "wait"
		})
		return page
	})
}

// An approver takes a person from a page to where the login ends.
type approver func(t harness.T, page *harness.Page, person string) *harness.Page

func start(
	t *testing.T, w *harness.World, methods []string, inspect func(harness.T, *harness.Tokens), approve approver,
) *Traffic {
	t.Helper()
	// A busy machine can be slower to scan a QR code than any person.
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 60}))
	tr := &Traffic{t: t, world: w, methods: methods, inspect: inspect, approve: approve, finished: map[string]int{}}
	tr.app = w.AppWith(t, clientID, &http.Client{Timeout: harness.Timeout, Transport: &retryTransport{traffic: tr}})

	ctx, cancel := context.WithTimeout(t.Context(), maxDuration)
	var people sync.WaitGroup
	for _, method := range methods {
		people.Go(func() { tr.keepLoggingIn(ctx, method) })
	}
	tr.stop = func() {
		cancel()
		people.Wait()
	}
	t.Cleanup(tr.stop)
	tr.AwaitLogins()
	return tr
}

func (tr *Traffic) keepLoggingIn(ctx context.Context, method string) {
	for n := 0; ctx.Err() == nil; n++ {
		l := &login{method: method}
		err := harness.Try(func(t harness.T) {
			tr.authorize(t, l)
			// Every other code is held until the end, so that it must outlive whatever happens.
			if n%2 == 0 {
				tr.redeem(t, l)
			}
		})
		tr.mu.Lock()
		if err != nil {
			tr.loginErr = fmt.Errorf("a login with %s failed: %w", method, err)
			tr.mu.Unlock()
			return
		}
		tr.logins = append(tr.logins, l)
		tr.finished[method]++
		tr.mu.Unlock()
		time.Sleep(pause)
	}
}

// authorize takes a login to its code. If a lost response leaves the person
// on a page with a button to retry or continue, they press it.
func (tr *Traffic) authorize(t harness.T, l *login) {
	transport := &retryTransport{traffic: tr}
	app := *tr.app
	browser := harness.NewBrowser(t)
	app.HTTP = &http.Client{Timeout: harness.Timeout, Transport: transport}
	browser.Client.Transport = transport
	l.transport = transport
	l.request = app.Request("acr_values", "method:"+l.method)

	page := tr.approve(t, browser.Get(l.request.URL()), "default")
	for transport.retried && (page.Kind() == "away" || page.Kind() == "notice/finished" || tr.excuseLostReturn(l, page)) {
		page = tr.approve(t, page.Click("#retry, #continue"), "default")
	}
	l.code = l.request.Code(t, page)
}

// AllowLostReturn lets one login through Signicat's redirect fail, and be tried again. A return is checked at most once,
// so it is lost if its replica dies or loses the database at that moment. Call this before causing either.
func (tr *Traffic) AllowLostReturn() { tr.mayLoseReturn.Store(true) }

// excuseLostReturn reports whether the page is the failure that AllowLostReturn allows, and then allows no other.
func (tr *Traffic) excuseLostReturn(l *login, page *harness.Page) bool {
	if l.method != "bankid-redirect" || page.Kind() != "failure/unavailable" {
		return false
	}
	return tr.mayLoseReturn.Swap(false)
}

// AwaitLogins waits until each method has finished two more logins, so that at least one of them began after the call.
func (tr *Traffic) AwaitLogins() {
	tr.t.Helper()
	before := map[string]int{}
	for _, method := range tr.methods {
		before[method] = tr.count(method)
	}
	for _, method := range tr.methods {
		harness.Eventually(tr.t, "logins with "+method, func() bool { return tr.count(method) >= before[method]+2 })
	}
}

func (tr *Traffic) count(method string) int {
	tr.t.Helper()
	tr.mu.Lock()
	defer tr.mu.Unlock()
	assert.Check(tr.t, tr.loginErr)
	return tr.finished[method]
}

// FailedRequests returns every request so far that had to be repeated.
func (tr *Traffic) FailedRequests() []FailedRequest {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return slices.Clone(tr.refusals)
}

// ExpectNoFailedRequest fails the test if any request has failed.
func (tr *Traffic) ExpectNoFailedRequest() {
	tr.t.Helper()
	if refusals := tr.FailedRequests(); len(refusals) > 0 {
		tr.t.Errorf("%d requests failed, the first being %+v", len(refusals), refusals[0])
	}
}
