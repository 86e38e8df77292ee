// Package wire holds what the HTTP clients of all upstreams share: calls that
// are bounded in time and size, and errors that are safe to log.
package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"portvakt/upstream"
)

// Timeout is the longest that one call may take, reply included.
const Timeout = 10 * time.Second

// maxConnections serves 1,000 calls a second of half a second each. All may stay idle.
const maxConnections = 512

// ErrTooLarge means that a reply was longer than its caller allows.
var ErrTooLarge = errors.New("the reply is too large")

// A Client calls one upstream. Its connections are its own, so a slow upstream holds up no other.
type Client struct {
	transport *http.Transport
	observe   func(operation string, took time.Duration, failed bool)
}

// A Reply is a whole answer, of any status.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// NewClient returns a Client that follows no redirect. tlsConfig may be nil.
func NewClient(env upstream.Env, tlsConfig *tls.Config) *Client {
	return &Client{observe: env.Observe, transport: &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            (&net.Dialer{Timeout: Timeout}).DialContext,
		TLSClientConfig:        tlsConfig.Clone(),
		TLSHandshakeTimeout:    Timeout,
		ForceAttemptHTTP2:      true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: Timeout, PingTimeout: Timeout / 2},
		MaxConnsPerHost:        maxConnections,
		MaxIdleConnsPerHost:    maxConnections,
		IdleConnTimeout:        50 * time.Second,
		MaxResponseHeaderBytes: 64 << 10,
	}}
}

// Do sends req and reads at most maxBytes of the reply. A status is never an
// error. operation is a constant, and names the call in errors and metrics.
func (c *Client) Do(ctx context.Context, operation string, req *http.Request, maxBytes int64) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	start := time.Now()
	reply, err := c.exchange(req.WithContext(ctx), maxBytes)
	if c.observe != nil {
		abandoned := errors.Is(ctx.Err(), context.Canceled)
		c.observe(operation, time.Since(start), err != nil && !abandoned || isFault(reply.Status))
	}
	if err != nil {
		return Reply{}, fmt.Errorf("%s: %w", operation, &transportError{err})
	}
	return reply, nil
}

// CloseIdleConnections makes later calls connect anew, as they must after a change of certificate.
func (c *Client) CloseIdleConnections() { c.transport.CloseIdleConnections() }

// exchange goes around http.Client, which follows redirects and puts the URL in its errors.
func (c *Client) exchange(req *http.Request, maxBytes int64) (Reply, error) {
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return Reply{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxBytes+1))
	if err != nil {
		return Reply{}, err
	}
	if int64(len(body)) > maxBytes {
		return Reply{}, fmt.Errorf("%w: over %d bytes", ErrTooLarge, maxBytes)
	}
	return Reply{Status: resp.StatusCode, Header: resp.Header, Body: body}, nil
}

// isFault leaves out the statuses that upstreams use to say no to one login.
func isFault(status int) bool {
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests:
		return true
	}
	return status/100 == 3 || status >= 500
}

// transportError hides the part of an error where net/http quotes what it could not parse.
type transportError struct{ err error }

func (e *transportError) Error() string {
	text := e.err.Error()
	if strings.Contains(text, "malformed") {
		return "the reply is not valid HTTP"
	}
	text, _, _ = strings.Cut(text, `"`)
	return strings.TrimSpace(text)
}

func (e *transportError) Unwrap() error { return e.err }
