package bankid

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

type object = map[string]any

// The example in BankID's specification.
const (
	testRef      = "131daac9-16c6-4618-beb0-365768f37288"
	testQRToken  = "67df3917-fa0d-44e5-b327-edcc928297f8"
	testQRSecret = "d28db9a7-4cde-429e-a983-359be676944c"
)

const withRoots = ", signature_roots: bank.pem"

type answer struct {
	status int
	body   any
}

// hangUp closes the connection without a reply.
var hangUp = answer{}

type recordedCall struct {
	operation string
	body      object
}

// A fakeServer is a server with mutual TLS that answers what the test tells it to, and otherwise starts an order.
type fakeServer struct {
	t        *testing.T
	dir, url string
	bank     *bank

	mu      sync.Mutex
	answers []answer
	calls   []recordedCall
}

func newFakeServer(t *testing.T) *fakeServer {
	s := &fakeServer{t: t, dir: t.TempDir(), bank: newBank(time.Now())}
	own := credential{}.issue(x509.Certificate{Subject: pkix.Name{SerialNumber: ourNumber}}, 0, time.Now())
	server := httptest.NewUnstartedServer(s)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert, Certificates: []tls.Certificate{{Certificate: [][]byte{own.cert.Raw}, PrivateKey: own.key}}}
	server.StartTLS()
	t.Cleanup(server.Close)
	s.url = server.URL + apiPath
	s.save("ca.pem", own.pem())
	s.save("rp.pem", append(own.pem(), pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(own.key)})...))
	s.save("bank.pem", s.bank.root.pem())
	return s
}

func (s *fakeServer) save(name string, content []byte) {
	assert.Check(s.t, os.WriteFile(filepath.Join(s.dir, name), content, 0o600))
}

func (s *fakeServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	call := recordedCall{operation: strings.TrimPrefix(r.URL.Path, apiPath+"/")}
	_ = json.NewDecoder(r.Body).Decode(&call.body)
	s.calls = append(s.calls, call)
	next := answer{200, object{"orderRef": testRef, "autoStartToken": "auto", "qrStartToken": testQRToken, "qrStartSecret": testQRSecret}}
	if len(s.answers) > 0 {
		next, s.answers = s.answers[0], s.answers[1:]
	}
	if next == hangUp {
		panic(http.ErrAbortHandler)
	}
	w.WriteHeader(next.status)
	_ = json.NewEncoder(w).Encode(next.body)
}

// expect clears the recorded calls, and queues the answers to the next ones.
func (s *fakeServer) expect(answers ...answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers, s.calls = answers, nil
}

func (s *fakeServer) seen() []recordedCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls
}

func (s *fakeServer) settings() string {
	return `url: "` + s.url + `", client_cert: rp.pem, ca: ca.pem`
}

func (s *fakeServer) tryOpen(upstreamSettings, methodSettings string) (*method, error) {
	root := assert.Must(settings.Parse(filepath.Join(s.dir, "op.yaml"), "u: {"+upstreamSettings+"}\nm: {"+methodSettings+"}", os.LookupEnv))
	described := Open(root.Section("u"), upstream.Env{Log: slog.New(slog.DiscardHandler)}).Method(root.Section("m"))
	return described.Poller.(*method), root.Err()
}

func (s *fakeServer) open(more, methodSettings string) *method {
	return assert.Must(s.tryOpen(s.settings()+more, methodSettings))
}

func browserRequest() upstream.Request {
	return upstream.Request{Reference: "txn-1", Address: netip.MustParseAddr("::ffff:192.0.2.7"), Wants: upstream.WantEvidence}
}

// start starts an order, and has the bank sign what was sent.
func (s *fakeServer) start(m *method, req upstream.Request) (upstream.Progress, upstream.State, recordedCall) {
	s.t.Helper()
	s.expect()
	progress, state, err := m.Start(s.t.Context(), req)
	assert.Check(s.t, err)
	call := s.seen()[0]
	s.bank.visible, _ = call.body["userVisibleData"].(string)
	s.bank.hidden, _ = call.body["userNonVisibleData"].(string)
	return progress, state, call
}

// complete collects an order that was approved. The members of more are added to its completionData, or replace
// those there.
func (s *fakeServer) complete(m *method, state upstream.State, more object) (*upstream.Identity, error) {
	signature, response := s.bank.evidence()
	data := object{
		"user":   object{"personalNumber": testNumber, "name": "Test Person", "givenName": "Test", "surname": "Person"},
		"device": object{"ipAddress": "192.0.2.7", "uhi": "abc"}, "bankIdIssueDate": "2023-04-01Z",
		"signature": signature, "ocspResponse": response,
	}
	for name, value := range more {
		data[name] = value
	}
	s.expect(answer{200, object{"orderRef": testRef, "status": "complete", "completionData": data}})
	progress, err := m.Poll(s.t.Context(), state)
	return progress.Identity, err
}

// outcome is the Reason in err, "passing" for an error that leaves the order alive, or "" for none.
func outcome(err error) upstream.Reason {
	if reason, ended := upstream.ReasonOf(err); ended {
		return reason
	} else if err != nil {
		return "passing"
	}
	return ""
}
