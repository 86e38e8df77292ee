package wire

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/upstream"
)

func TestDo(t *testing.T) {
	raw := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			conn, _, _ := http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(conn, text)
			conn.Close()
		}
	}
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		status  int
		failed  bool
	}{
		"at the limit":   {raw("HTTP/1.1 200 OK\r\n\r\nprivate"), 200, false},
		"over the limit": {raw("HTTP/1.1 200 OK\r\n\r\nprivate!"), 0, true},
		"a refusal":      {raw("HTTP/1.1 422 No\r\n\r\n"), 422, false},
		"a fault":        {raw("HTTP/1.1 503 No\r\n\r\n"), 503, true},
		"a redirect":     {raw("HTTP/1.1 302 Found\r\nLocation: /other\r\n\r\n"), 302, true},
		"not HTTP":       {raw("private\r\n\r\n"), 0, true},
		"a bad header":   {raw("HTTP/1.1 200 OK\r\n private\r\n\r\n"), 0, true},
		"a bad length":   {raw("HTTP/1.1 200 OK\r\nContent-Length: private\r\n\r\n"), 0, true},
		"cut short":      {raw("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nab"), 0, true},
		"nothing":        {raw(""), 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(c.handler)
			defer server.Close()
			var seen []bool
			client := NewClient(upstream.Env{Observe: func(_ string, _ time.Duration, failed bool) { seen = append(seen, failed) }}, nil)
			req, _ := http.NewRequest(http.MethodGet, server.URL+"/private?private", nil)
			reply, err := client.Do(t.Context(), "get", req, 7)
			if reply.Status != c.status || (err != nil) != (c.status == 0) || len(seen) != 1 || seen[0] != c.failed {
				t.Errorf("got status %d, error %v, observed %v", reply.Status, err, seen)
			}
			if err != nil && strings.Contains(err.Error(), "private") {
				t.Errorf("the error leaks: %v", err)
			}
		})
	}
}

func TestDoGivesUpOnASilentUpstream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := NewClient(upstream.Env{}, nil)
		client.transport.DialContext = func(context.Context, string, string) (net.Conn, error) {
			ours, theirs := net.Pipe()
			go func() { _, _ = io.Copy(io.Discard, theirs) }()
			return ours, nil
		}
		req, _ := http.NewRequest(http.MethodGet, "http://127.0.0.1/", nil)
		start := time.Now()
		_, err := client.Do(t.Context(), "get", req, 1)
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != Timeout {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
