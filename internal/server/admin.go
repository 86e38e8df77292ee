package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"
)

// probeTimeout is shorter than the timeout of a container's health check, so that Probe has time to report why it failed.
const probeTimeout = 4 * time.Second

// adminRoutes returns the handler of the admin listener. Its /readyz answers 503 as soon as the context running is done.
func (s *Server) adminRoutes(running context.Context) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.Metrics)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		startupStep := s.startupStep.Load()
		switch {
		case running.Err() != nil:
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
		case startupStep != nil:
			http.Error(w, "starting: "+*startupStep, http.StatusServiceUnavailable)
		case s.Ready(r.Context()) != nil:
			http.Error(w, "the database cannot be used; the log says why", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(w, "ready")
		}
	})
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	return mux
}

// Probe requests /readyz from the server on this machine, and returns an error unless it is ready.
// address is the server's admin_listen.
func Probe(ctx context.Context, address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("reading admin_listen: %w", err)
	}
	if port == "0" {
		return errors.New("admin_listen has port 0, so the server's port is unknown; give it a fixed one")
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+"/readyz", nil)
	if err != nil {
		return fmt.Errorf("reading admin_listen: %w", err)
	}
	// Unlike the default transport, this one ignores HTTP_PROXY.
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: probeTimeout}
	resp, err := client.Do(req)
	if err != nil {
		return fmt.Errorf("nothing answers on admin_listen; start `op serve` with this configuration: %w", err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(resp.Body, 200))
		return fmt.Errorf("not ready (HTTP %d): %s", resp.StatusCode, strings.TrimSpace(string(reason)))
	}
	return nil
}
