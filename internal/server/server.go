// Package server runs the two listeners: the public one for the provider, and
// the admin one for metrics, health and profiles.
package server

import (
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

// A Server is what to serve, and where.
type Server struct {
	Public, Admin net.Listener
	// TLS, if set, is for the public listener.
	TLS *certfile.Pair
	// StrictTLS says, at each handshake, whether to offer only the ciphers that FAPI 2.0 allows.
	StrictTLS      func() bool
	TrustedProxies []netip.Prefix

	Provider, Metrics http.Handler
	// Ready fails while logins cannot be served.
	Ready func(context.Context) error
	// Halt receives a reason why it is not safe to serve one more request.
	Halt <-chan error

	// Delay is how long to go on serving once /readyz says 503, and Drain how long requests then have to finish.
	Delay, Drain time.Duration
	Log          *slog.Logger

	admin admin
	// starting is what the process is doing, from Start until Run.
	starting atomic.Pointer[string]
}

// Listen opens the address that setting names.
func Listen(ctx context.Context, setting, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s; stop what is using it, or change %s: %w", address, setting, err)
	}
	return listener, nil
}

// Run serves until ctx ends, and then shuts down gracefully. It closes both listeners.
func (s *Server) Run(ctx context.Context) error {
	public := New(s.noticingProxies(s.Provider), s.Log)
	defer public.Close()
	s.serveAdmin(ctx)
	defer s.admin.http.Close()

	failed := s.admin.failed
	go func() { failed <- s.servePublic(public) }()
	s.starting.Store(nil)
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

// errorLog takes what net/http logs. What any stranger can cause stays at debug level.
type errorLog struct {
	log *slog.Logger
}

func (e errorLog) Write(line []byte) (int, error) {
	text, level := strings.TrimSpace(string(line)), slog.LevelError
	if strings.HasPrefix(text, "http: TLS handshake error") || strings.HasPrefix(text, "timeout waiting for SETTINGS") ||
		strings.HasPrefix(text, "http2: ") && !strings.HasPrefix(text, "http2: panic") {
		level = slog.LevelDebug
	}
	e.log.Log(context.Background(), level, "a connection failed", "error", text)
	return len(line), nil
}
