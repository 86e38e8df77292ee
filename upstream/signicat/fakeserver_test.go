package signicat

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

const (
	number      = "199001012385"
	otherNumber = "197902069272"
	eidas       = "http://eidas.europa.eu/LoA/"
	secret      = "the-client-secret"
	credentials = "client_id: acme, client_secret: " + secret + ", account_id: a-1"
	created     = `{"id":"s-1","authenticationUrl":"https://login.example/1","idpData":{"autoStartToken":"ast","qrData":"bankid.q.0"}}`
)

// A fakeServer is Signicat, with one answer for each operation.
type fakeServer struct {
	t         *testing.T
	url       string
	keepAlive atomic.Bool
	// log is written only by the test's own goroutine.
	log strings.Builder

	mu      sync.Mutex
	answers map[string]http.HandlerFunc
	calls   map[string]int
	// body is that of the last create.
	body []byte
}

func answer(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if len(header) == 2 {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func newFakeServer(t *testing.T) *fakeServer {
	s := &fakeServer{t: t, calls: map[string]int{}}
	s.answers = map[string]http.HandlerFunc{
		"token": func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"access_token":"t%d","expires_in":600}`, s.count("token"))
		},
		"create": answer(200, created),
		"get":    answer(200, `{"id":"s-1","status":"WAITING_FOR_USER"}`),
		"cancel": answer(200, `{"id":"s-1","status":"CANCELLED"}`),
	}
	mux := http.NewServeMux()
	mux.Handle("POST /auth/open/connect/token", s.serve("token"))
	mux.Handle("POST /auth/rest/sessions", s.serve("create"))
	mux.Handle("GET /auth/rest/sessions/s-1", s.serve("get"))
	mux.Handle("POST /auth/rest/sessions/s-1/cancel", s.serve("cancel"))
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *fakeServer) serve(operation string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if operation == "token" {
			if string(body) != "client_id=acme&client_secret="+secret+"&grant_type=client_credentials&scope=signicat-api" {
				s.t.Errorf("the token request is %s", body)
			}
		} else if r.URL.RawQuery != "signicat-accountId=a-1" || !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer t") {
			s.t.Errorf("%s lacks the account or the token", operation)
		}
		// An idle connection would keep a fake clock from moving.
		if !s.keepAlive.Load() {
			w.Header().Set("Connection", "close")
		}
		s.mu.Lock()
		s.calls[operation]++
		if operation == "create" {
			s.body = body
		}
		handler := s.answers[operation]
		s.mu.Unlock()
		handler(w, r)
	}
}

func (s *fakeServer) on(operation string, handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers[operation] = handler
}

func (s *fakeServer) count(operation string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls[operation]
}

func (s *fakeServer) sent(into any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := json.Unmarshal(s.body, into); err != nil {
		s.t.Error(err)
	}
}

// load reads an upstream and a method, each written as the inside of { }.
func load(t testing.TB, account, method string) (upstream.Service, upstream.Method, error) {
	return loadLogging(t, account, method, io.Discard)
}

func loadLogging(t testing.TB, account, method string, log io.Writer) (upstream.Service, upstream.Method, error) {
	root, err := settings.Parse("op.yaml", "u: {"+account+"}\nm: {"+method+"}", nil)
	if err != nil {
		t.Fatal(err)
	}
	service := Open(root.Section("u"), upstream.Env{Log: slog.New(slog.NewTextHandler(log, nil))})
	m := service.Method(root.Section("m"))
	return service, m, root.Err()
}

func (s *fakeServer) method(text string) upstream.Method {
	_, m, err := loadLogging(s.t, credentials+", url: "+s.url, text, &s.log)
	if err != nil {
		s.t.Fatal(err)
	}
	return m
}

// A login is a started login, through either a Poller or a Redirector.
type login struct {
	upstream.Method
	state upstream.State
	first upstream.Progress
	// success and abort are what Signicat would send the browser back with.
	success, abort upstream.Return
}

// try starts a login. It does not use the context of s.t, which must not be shared with a synctest bubble.
func (s *fakeServer) try(m upstream.Method, req upstream.Request) (l login, err error) {
	l.Method = m
	if m.Poller != nil {
		l.first, l.state, err = m.Poller.Start(context.Background(), req)
		return l, err
	}
	req.ReturnURL = "https://id.example/callback/1"
	if _, l.state, err = m.Redirector.Begin(context.Background(), req); err == nil {
		var sent createRequest
		s.sent(&sent)
		l.success = upstream.Return{Segment: path.Base(sent.CallbackURLs.Success), Params: url.Values{"sessionId": {"s-1"}}}
		l.abort = upstream.Return{Segment: path.Base(sent.CallbackURLs.Abort), Params: l.success.Params}
	}
	return l, err
}

func (s *fakeServer) start(method string, req upstream.Request) login {
	l, err := s.try(s.method(method), req)
	if err != nil {
		s.t.Fatal(err)
	}
	return l
}

// end polls once, or for a Redirector returns through the success callback URL.
func (l login) end(t *testing.T) (*upstream.Identity, error) {
	if l.Poller == nil {
		return l.Redirector.Finish(t.Context(), l.state, l.success)
	}
	progress, err := l.Poller.Poll(t.Context(), l.state)
	return progress.Identity, err
}

func browserRequest() upstream.Request {
	return upstream.Request{Address: netip.MustParseAddr("192.0.2.1")}
}

func phoneRequest() upstream.Request {
	return upstream.Request{Identifier: upstream.Identifier{Kind: upstream.ByNumber, Value: number}}
}

func swedishNIN(value string) nin.Number { return nin.Number{Country: "SE", Value: value} }

// succeeded answers with a successful BankID session. The JSON members in changes replace the session's own.
func succeeded(flow, changes string) http.HandlerFunc {
	var members, changed map[string]json.RawMessage
	_ = json.Unmarshal([]byte(`{"id":"s-1","accountId":"a-1","status":"SUCCESS","provider":"sbid","flow":"`+flow+`","expiresAt":"2030-01-01T00:00:00",
		"subject":{"id":"u-1","idpId":"`+number+`","nin":{"value":"`+number+`","issuingCountry":"SE"}}}`), &members)
	if err := json.Unmarshal([]byte("{"+changes+"}"), &changed); err != nil {
		panic(err)
	}
	maps.Copy(members, changed)
	body, _ := json.Marshal(members)
	return answer(200, string(body))
}

// transient stands for an error that is no Failure.
const transient upstream.Reason = "transient"

func wantReason(t *testing.T, err error, want upstream.Reason) {
	t.Helper()
	got, ok := upstream.ReasonOf(err)
	if !ok {
		got = transient
	}
	if err == nil || got != want {
		t.Errorf("got %v, want %s", err, want)
	} else if slices.ContainsFunc([]string{number, otherNumber, secret, "s-1", "192.0.2"}, func(word string) bool { return strings.Contains(err.Error(), word) }) {
		t.Errorf("the error leaks: %v", err)
	}
}
