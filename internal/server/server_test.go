package server

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/certfile"
)

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) has(text string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Contains(b.text.String(), text)
}

type testServer struct {
	public, admin string
	log           logBuffer
	signal        context.CancelFunc
	wait          func() error
}

func textHandler(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
}

func start(t *testing.T, change func(*Server)) *testServer {
	t.Helper()
	r := &testServer{}
	s := &Server{
		Provider: textHandler("provider"), Metrics: textHandler("metrics"), Ready: func(context.Context) error { return nil },
		Drain: time.Minute, Log: slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	for _, listener := range []*net.Listener{&s.Public, &s.Admin} {
		var err error
		*listener, err = Listen(t.Context(), "listen", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
	}
	change(s)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- s.Run(ctx) }()
	r.public, r.admin = s.Public.Addr().String(), s.Admin.Addr().String()
	r.signal = cancel
	r.wait = sync.OnceValue(func() error { return <-done })
	t.Cleanup(func() { _ = r.wait() })
	return r
}

// get returns the status and the body, or the error.
func get(address, path string, cookies ...string) string {
	req, _ := http.NewRequest(http.MethodGet, "http://"+address+path, nil)
	req.Header["Cookie"] = cookies
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return fmt.Sprint(resp.StatusCode, " ", string(body))
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %.200q, want %q", got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func TestAdminRoutesAreOnlyOnTheAdminListener(t *testing.T) {
	r := start(t, func(*Server) {})
	for path, want := range map[string]string{
		"/metrics": "200 metrics", "/healthz": "200 ok", "/readyz": "200 ready",
		"/debug/pprof/heap?debug=1": "200 heap profile", "/token": "404",
	} {
		expect(t, get(r.admin, path), want)
		expect(t, get(r.public, path), "200 provider")
	}
	eventually(t, "the addresses in the log", func() bool { return r.log.has("msg=listening listen=" + r.public + " admin_listen=" + r.admin) })
}

func TestReadinessFollowsTheDatabase(t *testing.T) {
	var away atomic.Bool
	r := start(t, func(s *Server) {
		s.Ready = func(context.Context) error {
			if away.Load() {
				return errors.New("away")
			}
			return nil
		}
	})
	away.Store(true)
	expect(t, fmt.Sprint(Probe(t.Context(), r.admin)), "not ready (HTTP 503): the database")
	expect(t, get(r.admin, "/healthz"), "200")
	away.Store(false)
	for _, host := range []string{"127.0.0.1", "", "0.0.0.0", "[::]"} {
		if err := Probe(t.Context(), strings.Replace(r.admin, "127.0.0.1", host, 1)); err != nil {
			t.Errorf("with the host %q: %v", host, err)
		}
	}
}

func TestShutdownLetsARequestFinish(t *testing.T) {
	const delay = 300 * time.Millisecond
	entered, release, answer := make(chan struct{}), make(chan struct{}), make(chan string)
	r := start(t, func(s *Server) {
		s.Delay = delay
		s.Provider = http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/slow" {
				close(entered)
				<-release
			}
			fmt.Fprint(w, "cancelled: ", req.Context().Err() != nil)
		})
	})
	go func() { answer <- get(r.public, "/slow") }()
	<-entered
	signalled := time.Now()
	r.signal()
	expect(t, get(r.admin, "/readyz"), "503 shutting down")
	eventually(t, "the listener to close", func() bool { return !strings.HasPrefix(get(r.public, "/"), "200") })
	if served := time.Since(signalled); served < delay {
		t.Errorf("it served for only %v", served)
	}
	expect(t, get(r.admin, "/healthz"), "200")
	close(release)
	expect(t, <-answer, "200 cancelled: false")
	if err := r.wait(); err != nil {
		t.Error(err)
	}
}

func TestShutdownGivesUpOnAStuckRequest(t *testing.T) {
	entered := make(chan struct{})
	r := start(t, func(s *Server) {
		s.Drain = time.Millisecond
		s.Provider = http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
			close(entered)
			<-req.Context().Done()
		})
	})
	go get(r.public, "/")
	<-entered
	r.signal()
	if err := r.wait(); err != nil || !r.log.has("did not finish in time") {
		t.Errorf("got %v, or no warning", err)
	}
}

func TestALostListenerEndsTheServer(t *testing.T) {
	r := start(t, func(s *Server) { s.Admin.Close() })
	expect(t, fmt.Sprint(r.wait()), "a listener stopped")
}

func TestHeadersHaveALimit(t *testing.T) {
	r := start(t, func(*Server) {})
	expect(t, get(r.public, "/", strings.Repeat("a", 90<<10)), "200")
	expect(t, get(r.public, "/", strings.Repeat("a", 110<<10)), "431")
}

// pipeListener accepts the in-memory connections that are sent to it. Unlike a socket, it works with synctest's fake clock.
type pipeListener chan net.Conn

func (p pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (p pipeListener) Close() error { close(p); return nil }
func (pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func TestSlowConnectionsAreClosed(t *testing.T) {
	for sent, want := range map[string]time.Duration{
		"GET / HTTP/1.1\r\nHost": 10 * time.Second,
		"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf": 30 * time.Second,
		"GET / HTTP/1.1\r\nHost: a\r\n\r\n":                           2 * time.Minute,
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := make(pipeListener)
			s := New(textHandler("ok"), slog.New(slog.DiscardHandler))
			defer s.Close()
			go func() { _ = s.Serve(listener) }()
			client, conn := net.Pipe()
			listener <- conn
			began := time.Now()
			fmt.Fprint(client, sent)
			if _, err := io.ReadAll(client); err != nil || time.Since(began).Truncate(time.Second) != want {
				t.Errorf("after %q: closed in %v, want %v (%v)", sent, time.Since(began), want, err)
			}
		})
	}
}

func writeCertificate(t *testing.T, path string, serial int64, trusted *x509.CertPool) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(serial), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := errors.Join(certErr, keyErr, os.WriteFile(path, text, 0o600)); err != nil {
		t.Fatal(err)
	}
	trusted.AppendCertsFromPEM(text)
}

func TestTLSReloadsItsCertificate(t *testing.T) {
	path, trusted := filepath.Join(t.TempDir(), "tls.pem"), x509.NewCertPool()
	writeCertificate(t, path, 1, trusted)
	r := start(t, func(s *Server) {
		var err error
		if s.TLS, err = certfile.OpenPair(path, "", "", s.Log); err != nil {
			t.Fatal(err)
		}
	})
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}}
	serial := func() int64 {
		resp, err := client.Get("https://" + r.public)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		return resp.TLS.PeerCertificates[0].SerialNumber.Int64()
	}
	if got := serial(); got != 1 {
		t.Fatalf("got the serial %d", got)
	}
	writeCertificate(t, path, 2, trusted)
	eventually(t, "the new certificate", func() bool { return serial() == 2 })

	get(r.public, "/")
	eventually(t, "a failed handshake at debug level", func() bool {
		return r.log.has(`level=DEBUG msg="a connection failed" error="http: TLS handshake error`)
	})
}

func TestAPanicIsLoggedAsAnError(t *testing.T) {
	r := start(t, func(s *Server) {
		s.Provider = http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("broken") })
	})
	get(r.public, "/")
	eventually(t, "the panic", func() bool { return r.log.has(`level=ERROR msg="a connection failed" error="http: panic serving`) })
}

func TestTheIdleTimeoutCanBeSet(t *testing.T) {
	t.Parallel()
	s := start(t, func(s *Server) { s.IdleTimeout = 50 * time.Millisecond })
	conn, err := net.Dial("tcp", s.public)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
	if err := conn.SetReadDeadline(time.Now().Add(idleTimeout / 4)); err != nil {
		t.Fatal(err)
	}
	answer, err := io.ReadAll(conn)
	if err != nil {
		t.Fatalf("the connection stays open: %v", err)
	}
	expect(t, string(answer), "provider")
}
