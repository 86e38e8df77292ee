// Package server runs the two listeners: the public one for the provider, and
// the admin one for metrics, health and profiles.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"portvakt/internal/certfile"
)

const (
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	writeTimeout   = 40 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 96 << 10
)

// A Server serves the provider on the Public listener, and metrics, health checks and profiles on the Admin listener.
type Server struct {
	Public, Admin net.Listener
	// TLS, if set, is the certificate and key of the public listener.
	TLS *certfile.Pair
	// StrictTLS says, at each handshake, whether to offer only the ciphers that FAPI 2.0 allows.
	StrictTLS      func() bool
	TrustedProxies []netip.Prefix
	// ProxyHeader is the header in which those proxies give the person's address.
	ProxyHeader string
	// IdleTimeout, if set, is how long the public listener keeps a connection that has no request.
	IdleTimeout time.Duration

	Provider, Metrics http.Handler
	// Ready returns an error while logins cannot be served.
	Ready func(context.Context) error
	// Halt delivers an error if it is no longer safe to serve. Run then returns at once, without draining.
	Halt <-chan error

	// At shutdown, /readyz answers 503 while the server goes on serving for Delay, so that a load balancer can notice.
	// The requests in progress then have Drain to finish.
	Delay, Drain time.Duration
	Log          *slog.Logger

	admin adminServer
	// startupStep describes what the process is doing between Start and Run. It is nil at other times.
	startupStep atomic.Pointer[string]
}

// Listen listens on a TCP address. setting is the name of the setting that the address came from, for the error message.
func Listen(ctx context.Context, setting, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s; stop what is using it, or change %s: %w", address, setting, err)
	}
	return listener, nil
}

// Run serves until ctx ends, and then shuts down gracefully. It closes both listeners.
func (s *Server) Run(ctx context.Context) error {
	public := New(s.warnOfProxyMistakes(s.Provider), s.Log)
	public.IdleTimeout = cmp.Or(s.IdleTimeout, idleTimeout)
	defer public.Close()
	s.serveAdmin(ctx)
	defer s.admin.http.Close()

	failed := s.admin.failed
	go func() { failed <- s.servePublic(public) }()
	s.startupStep.Store(nil)
	s.Log.Info("listening", "listen", s.Public.Addr().String(), "admin_listen", s.Admin.Addr().String(), "tls", s.TLS != nil)

	select {
	case err := <-failed:
		return fmt.Errorf("a listener stopped: %w", err)
	case err := <-s.Halt:
		return s.halt(err)
	case <-ctx.Done():
	}
	s.Log.Info("shutting down", "delay", s.Delay.String())
	select {
	case err := <-s.Halt:
		return s.halt(err)
	case <-time.After(s.Delay):
	}

	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.Drain)
	defer cancel()
	err := public.Shutdown(drain)
	if errors.Is(err, context.DeadlineExceeded) {
		s.Log.Warn("closing connections that did not finish in time", "waited", s.Drain.String())
		return nil
	}
	return err
}

func (s *Server) halt(cause error) error {
	s.Log.Error("stopping at once, since it is not safe to serve", "error", cause)
	return cause
}

func (s *Server) servePublic(public *http.Server) error {
	if s.TLS == nil {
		return public.Serve(s.Public)
	}
	public.TLSConfig = s.tlsConfig()
	return public.ServeTLS(s.Public, "", "")
}

// New returns an HTTP server that slow or oversized requests cannot tie up.
func New(handler http.Handler, logger *slog.Logger) *http.Server {
	return &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          log.New(errorLog{logger}, "", 0),
	}
}

// errorLog passes what net/http logs on to slog. Errors that any client can cause are logged at debug level.
type errorLog struct {
	log *slog.Logger
}

func (e errorLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	level := slog.LevelError
	if isCausedByClient(text) {
		level = slog.LevelDebug
	}
	e.log.Log(context.Background(), level, "a connection failed", "error", text)
	return len(line), nil
}

// isCausedByClient reports whether a line from net/http is about a failed handshake or an HTTP/2 protocol error.
func isCausedByClient(line string) bool {
	if strings.HasPrefix(line, "http2: ") {
		return !strings.HasPrefix(line, "http2: panic")
	}
	return strings.HasPrefix(line, "http: TLS handshake error") || strings.HasPrefix(line, "timeout waiting for SETTINGS")
}
