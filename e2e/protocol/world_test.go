package protocol

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The numbers of two test people.
const (
	defaultNumber = "199001012385"
	accentsNumber = "197902069272"
)

// A world is a harness.World with the application of its usual client.
type world struct {
	*harness.World
	app *harness.App
}

// start also makes the test parallel.
func start(t *testing.T, options harness.Options) *world {
	t.Helper()
	t.Parallel()
	w := harness.Start(t, options)
	allowSlowScans(t, w)
	return &world{w, w.App(t, harness.ClientID)}
}

// allowSlowScans is for a busy machine, which can take longer to read a QR code than BankID allows.
func allowSlowScans(t *testing.T, w *harness.World) {
	t.Helper()
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 30}))
}

// startSecure is start behind a proxy that ends TLS.
func startSecure(t *testing.T, options harness.Options) *world {
	t.Helper()
	t.Parallel()
	proxy := httptest.NewUnstartedServer(nil)
	t.Cleanup(proxy.Close)
	options.Issuer = "https://" + proxy.Listener.Addr().String()
	w := harness.Start(t, options)
	target, err := url.Parse(w.URL)
	assert.Check(t, err)
	proxy.Config.Handler = httputil.NewSingleHostReverseProxy(target)
	proxy.StartTLS()
	return &world{w, w.AppWith(t, harness.ClientID, proxy.Client())}
}

// withClients returns the usual client and some more.
func withClients(more ...string) string {
	return harness.Client(harness.ClientID) + strings.Join(more, "")
}

// browser returns a new browser. headers are names and values in turn.
func (w *world) browser(t harness.T, headers ...string) *harness.Browser {
	b := harness.NewBrowser(t)
	b.Client.Transport = w.app.HTTP.Transport
	for i := 0; i < len(headers); i += 2 {
		b.Header.Set(headers[i], headers[i+1])
	}
	return b
}

// A login is a request that a browser has opened.
type login struct {
	*harness.Request
	browser *harness.Browser
	// page is where the request led.
	page *harness.Page
}

func (w *world) begin(t *testing.T, method string, params ...string) *login {
	t.Helper()
	return w.beginIn(w.browser(t), method, params...)
}

func (w *world) beginIn(b *harness.Browser, method string, params ...string) *login {
	r := w.app.Request(append([]string{"acr_values", "method:" + method}, params...)...)
	return &login{r, b, b.Get(r.URL())}
}

// finish approves on page as the default person, and redeems the code.
func (w *world) finish(t *testing.T, l *login, page *harness.Page) *harness.Tokens {
	t.Helper()
	return l.Finish(t, w.Approve(t, page, "default"))
}

// refused checks that page is the application, with this error and no code.
func (l *login) refused(t *testing.T, page *harness.Page, code string) url.Values {
	t.Helper()
	answer := l.AuthResponse(t, page)
	if answer.Get("error") != code || answer.Has("code") || answer.Get("error_description") == "" {
		t.Fatalf("want the error %s, got %v", code, answer)
	}
	return answer
}

// pageOf returns the address of the login's page, given one of its return addresses.
func pageOf(callback string) string {
	return strings.Replace(callback[:strings.LastIndex(callback, "/")], "/callback/", "/login/", 1)
}

// act plays the phone for the order that page shows.
func (w *world) act(t *testing.T, page *harness.Page, action control.Action) control.Order {
	t.Helper()
	shown := w.OrderOf(t, page)
	action.QR, action.Link, action.Newest = shown.QR, shown.Link, shown.Newest
	order, err := w.Sim.Control.Act(t.Context(), action)
	assert.Check(t, err)
	return order
}

// orders lists a service's orders, newest first.
func (w *world) orders(t *testing.T, service string) []control.Order {
	t.Helper()
	orders, err := w.Sim.Control.Orders(t.Context(), service)
	assert.Check(t, err)
	return orders
}

func (w *world) calls(t *testing.T, service, operation string) int {
	t.Helper()
	calls, err := w.Sim.Control.Calls(t.Context())
	assert.Check(t, err)
	return calls[service][operation]
}

// inject breaks a service until the test ends.
func (w *world) inject(t *testing.T, fault control.Fault) (mend func()) {
	t.Helper()
	assert.Check(t, w.Sim.Control.Inject(t.Context(), fault))
	ctx := context.WithoutCancel(t.Context())
	mend = func() { assert.Check(t, w.Sim.Control.ClearFaults(ctx)) }
	t.Cleanup(mend)
	return mend
}

// send makes one request to a path under the issuer, and follows no redirect. headers are names and values in turn.
func (w *world) send(t harness.T, method, path, body string, headers ...string) harness.Reply {
	t.Helper()
	req, err := http.NewRequest(method, w.Issuer+path, strings.NewReader(body))
	assert.Check(t, err)
	if body != "" {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	app := *w.app
	app.HTTP = w.browser(t).Client
	return app.Do(t, req)
}

// changed returns a copy of form. fields are names and values in turn; an empty value removes one.
func changed(form url.Values, fields ...string) url.Values {
	form = maps.Clone(form)
	for i := 0; i < len(fields); i += 2 {
		if form.Set(fields[i], fields[i+1]); fields[i+1] == "" {
			form.Del(fields[i])
		}
	}
	return form
}

// atOnce runs n calls together.
func atOnce(t *testing.T, n int, call func(t harness.T, i int)) {
	t.Helper()
	var calls sync.WaitGroup
	ready := make(chan struct{})
	for i := range n {
		calls.Go(func() {
			<-ready
			if err := harness.Try(func(t harness.T) { call(t, i) }); err != nil {
				t.Error(err)
			}
		})
	}
	close(ready)
	calls.Wait()
}

func wantError(t *testing.T, reply harness.Reply, status int, code string) {
	t.Helper()
	if reply.Status != status || reply.Text("error") != code || reply.Text("error_description") == "" {
		t.Errorf("want %d %s, got %d %.300s", status, code, reply.Status, reply.Body)
	}
}

// want compares two values as they are printed.
func want(t *testing.T, what string, got, wanted any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(wanted) {
		t.Errorf("%s is %v, want %v", what, got, wanted)
	}
}

func wantIn(t *testing.T, what, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%s lacks %q: %.600s", what, part, text)
	}
}

func wantNotIn(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if at := strings.Index(text, part); at >= 0 {
			t.Errorf("%s holds %q: %.300s", what, part, text[max(0, at-100):])
		}
	}
}
