package simulator_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// certificates is a folder that the tests share, so that keys are generated only once.
var certificates string

func TestMain(m *testing.M) {
	var err error
	certificates, err = os.MkdirTemp("", "simulator-test-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(certificates)
	m.Run()
}

// A fixture is a running set of simulators, whose clock moves only when a test calls advanceClock.
type fixture struct {
	*simulator.Simulator
	t       *testing.T
	client  *http.Client
	start   time.Time
	elapsed atomic.Int64
	token   string
}

func newFixture(t *testing.T) *fixture {
	w := &fixture{t: t, start: time.Now()}
	w.Simulator = assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: certificates, Now: w.now}))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(assert.Must(os.ReadFile(w.FrejaFiles.Root)))
	pair := assert.Must(tls.LoadX509KeyPair(w.FrejaFiles.ClientCert, w.FrejaFiles.ClientKey))
	w.client = &http.Client{
		Transport:     &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}}},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	t.Cleanup(func() { assert.Check(t, w.Close()) })
	return w
}

func (w *fixture) now() time.Time               { return w.start.Add(time.Duration(w.elapsed.Load())) }
func (w *fixture) advanceClock(d time.Duration) { w.elapsed.Add(int64(d)) }

type response struct {
	status int
	header http.Header
	body   string
}

func (w *fixture) send(method, address, contentType, body string) response {
	w.t.Helper()
	req := assert.Must(http.NewRequestWithContext(w.t.Context(), method, address, strings.NewReader(body)))
	req.Header.Set("Content-Type", contentType)
	if w.token != "" {
		req.Header.Set("Authorization", "Bearer "+w.token)
	}
	resp, err := w.client.Do(req)
	assert.Check(w.t, err)
	defer resp.Body.Close()
	return response{resp.StatusCode, resp.Header, string(assert.Must(io.ReadAll(resp.Body)))}
}

func (w *fixture) get(address string) response { return w.send(http.MethodGet, address, "", "") }

func (w *fixture) post(address string, form url.Values) response {
	return w.send(http.MethodPost, address, "application/x-www-form-urlencoded", form.Encode())
}

func (w *fixture) act(a control.Action) control.Order {
	w.t.Helper()
	order, err := w.Control.Act(w.t.Context(), a)
	assert.Check(w.t, err)
	return order
}

func (w *fixture) wantRefused(a control.Action, reason string) {
	w.t.Helper()
	if _, err := w.Control.Act(w.t.Context(), a); err == nil || !strings.Contains(err.Error(), reason) {
		w.t.Errorf("%+v: got %v, want %q", a, err, reason)
	}
}

// field returns the text at a path in a JSON object.
func (r response) field(path ...string) string {
	raw := json.RawMessage(r.body)
	for _, key := range path {
		var object map[string]json.RawMessage
		_ = json.Unmarshal(raw, &object)
		raw = object[key]
	}
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}

func (r response) location() *url.URL { return assert.Must(url.Parse(r.header.Get("Location"))) }

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from %s", part, text)
		}
	}
}
