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
	"net/http/httptrace"
	"strings"
	"sync/atomic"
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
	// fresh connects anew for each call: where one kept connection is dead, the others may be too.
	fresh   *http.Transport
	observe func(operation string, took time.Duration, failed bool)
}

// A Reply is a whole answer, of any status.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// NewClient returns a Client that follows no redirect. tlsConfig may be nil.
func NewClient(env upstream.Env, tlsConfig *tls.Config) *Client {
	fresh := newTransport(tlsConfig)
	fresh.DisableKeepAlives = true
	kept := newTransport(tlsConfig)
	kept.DialContext = paced(kept.DialContext)
	return &Client{observe: env.Observe, transport: kept, fresh: fresh}
}

func newTransport(tlsConfig *tls.Config) *http.Transport {
	return &http.Transport{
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
	}
}

// Do sends req and reads at most maxBytes of the reply. A status is never an
// error. operation is a constant, and names the call in errors and metrics.
func (c *Client) Do(ctx context.Context, operation string, req *http.Request, maxBytes int64) (Reply, error) {
	return c.do(ctx, operation, req, maxBytes, c.transport.RoundTrip)
}

// DoRepeatable is Do for a call that does no harm if it arrives twice, which one that
// reaches a person's phone does. If a kept-alive connection fails before any reply,
// as it does when the server has just closed it, req is sent once more on a new one.
func (c *Client) DoRepeatable(ctx context.Context, operation string, req *http.Request, maxBytes int64) (Reply, error) {
	return c.do(ctx, operation, req, maxBytes, c.sendOrRepeat)
}

// A sender goes around http.Client, which follows redirects and puts the URL in its errors.
type sender func(*http.Request) (*http.Response, error)

func (c *Client) do(ctx context.Context, operation string, req *http.Request, maxBytes int64, send sender) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	start := time.Now()
	var connected atomic.Bool
	traced := httptrace.WithClientTrace(context.WithValue(ctx, callKey{}, ctx), &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	reply, err := exchange(send, req.WithContext(traced), maxBytes)
	if c.observe != nil {
		abandoned := errors.Is(ctx.Err(), context.Canceled)
		c.observe(operation, time.Since(start), err != nil && !abandoned || isFault(reply.Status))
	}
	if err != nil {
		return Reply{}, fmt.Errorf("%s: %w", operation, &transportError{err: err, unsent: !connected.Load()})
	}
	return reply, nil
}

// CloseIdleConnections makes later calls connect anew, as they must after a change of certificate.
func (c *Client) CloseIdleConnections() { c.transport.CloseIdleConnections() }

// sendOrRepeat does not leave the repeat to net/http, which makes none over HTTP/2.
func (c *Client) sendOrRepeat(req *http.Request) (*http.Response, error) {
	var reused, answered atomic.Bool
	ctx := req.Context()
	resp, err := c.transport.RoundTrip(req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn:              func(string) { reused.Store(false) },
		GotConn:              func(conn httptrace.GotConnInfo) { reused.Store(conn.Reused) },
		GotFirstResponseByte: func() { answered.Store(true) },
	})))
	if err == nil || !reused.Load() || answered.Load() || ctx.Err() != nil {
		return resp, err
	}
	again := req.Clone(ctx)
	if req.Body != nil && req.Body != http.NoBody {
		if req.GetBody == nil {
			return nil, err
		}
		if again.Body, err = req.GetBody(); err != nil {
			return nil, err
		}
	}
	return c.fresh.RoundTrip(again)
}

func exchange(send sender, req *http.Request, maxBytes int64) (Reply, error) {
	resp, err := send(req)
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
type transportError struct {
	err    error
	unsent bool
}

func (e *transportError) Error() string {
	text := e.err.Error()
	if strings.Contains(text, "malformed") {
		return "the reply is not valid HTTP"
	}
	text, _, _ = strings.Cut(text, `"`)
	return strings.TrimSpace(text)
}

func (e *transportError) Unwrap() error { return e.err }

func (e *transportError) Is(target error) bool { return e.unsent && target == upstream.ErrNoOrder }

// TurnedAway reports whether a status says that the request had no effect. After a 500 or a 504 it may have had.
func TurnedAway(status int) bool {
	return status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests
}
