package wire

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

// startClosingServer starts a server that echoes the given number of requests on each connection, and closes the
// connection at the next request.
func startClosingServer(t *testing.T, http2 bool, answers int32) (url string, client *Client, requests, failures *atomic.Int32) {
	type peer struct {
		net.Conn
		served atomic.Int32
	}
	type peerKey struct{}
	requests, failures = new(atomic.Int32), new(atomic.Int32)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		body, _ := io.ReadAll(r.Body)
		if p := r.Context().Value(peerKey{}).(*peer); p.served.Add(1) > answers {
			p.Close()
			return
		}
		_, _ = w.Write(body)
	}))
	server.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, peerKey{}, &peer{Conn: conn})
	}
	server.EnableHTTP2 = http2
	server.StartTLS()
	t.Cleanup(server.Close)
	env := upstream.Env{Observe: func(_ string, _ time.Duration, failed bool) {
		if failed {
			failures.Add(1)
		}
	}}
	return server.URL, NewClient(env, server.Client().Transport.(*http.Transport).TLSClientConfig), requests, failures
}

func TestAClosedConnection(t *testing.T) {
	for name, c := range map[string]struct {
		do func(*Client, context.Context, string, *http.Request, int64) (Reply, error)
		// answers is how many calls a connection survives. One more is made.
		answers, requests, failures int32
	}{
		"kept, and safe to repeat": {(*Client).DoRepeatable, 1, 3, 0},
		"kept, and not safe":       {(*Client).Do, 1, 2, 1},
		"new":                      {(*Client).DoRepeatable, 0, 1, 1},
	} {
		for _, http2 := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, HTTP2 %t", name, http2), func(t *testing.T) {
				t.Parallel()
				url, client, requests, failures := startClosingServer(t, http2, c.answers)
				var reply Reply
				var err error
				for range c.answers + 1 {
					req, _ := http.NewRequest(http.MethodPost, url, strings.NewReader("whole"))
					reply, err = c.do(client, t.Context(), "post", req, 100)
				}
				assert.Same(t, "answered", err == nil && string(reply.Body) == "whole", c.failures == 0)
				assert.Same(t, "requests", requests.Load(), c.requests)
				assert.Same(t, "failures", failures.Load(), c.failures)
			})
		}
	}
}
