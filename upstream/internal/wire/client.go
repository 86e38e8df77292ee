// Package wire is the HTTP client code that all upstreams share. It limits each call in time and in size, and
// returns errors that are safe to log because they quote nothing from a request or a reply.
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

// maxConnections is enough for 1,000 calls a second that take half a second each. It is also the number of idle
// connections that are kept, so that none is closed only to be opened again.
const maxConnections = 512

// ErrTooLarge means that a reply was longer than its caller allows.
var ErrTooLarge = errors.New("the reply is too large")

// A Client calls one upstream. Its connections are its own, so a slow upstream holds up no other.
type Client struct {
	transport *http.Transport
	// singleUse opens a new connection for each call. It is used to retry a call whose kept-alive
	// connection was dead, since the other kept-alive connections may be dead too.
	singleUse *http.Transport
	observe   func(operation string, took time.Duration, failed bool)
}

// A Reply is an HTTP response of any status, with its body read in full.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// NewClient returns a Client that follows no redirect. tlsConfig may be nil.
func NewClient(env upstream.Env, tlsConfig *tls.Config) *Client {
	singleUse := newTransport(tlsConfig)
	singleUse.DisableKeepAlives = true
	pooled := newTransport(tlsConfig)
	pooled.DialContext = rateLimited(pooled.DialContext)
	return &Client{observe: env.Observe, transport: pooled, singleUse: singleUse}
}

// newTransport returns a transport that closes idle connections, so an upstream that a reload has replaced keeps none.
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

// Do sends req and reads the reply, which may have at most maxBytes. No HTTP status is treated as an error.
// operation is a constant that names the call in errors and metrics.
func (c *Client) Do(ctx context.Context, operation string, req *http.Request, maxBytes int64) (Reply, error) {
	return c.do(ctx, operation, req, maxBytes, c.transport.RoundTrip)
}

// DoRepeatable is like Do, for a call that is harmless if it arrives twice. A call that reaches a person's phone
// is not.
//
// If a kept-alive connection fails before any reply, as it does when the server has just closed it, req is sent
// once more on a new connection.
func (c *Client) DoRepeatable(ctx context.Context, operation string, req *http.Request, maxBytes int64) (Reply, error) {
	return c.do(ctx, operation, req, maxBytes, c.sendWithRetry)
}

// A roundTripFunc sends one request. http.Client is not used, because it follows redirects and puts the URL in its
// errors.
type roundTripFunc func(*http.Request) (*http.Response, error)

func (c *Client) do(ctx context.Context, operation string, req *http.Request, maxBytes int64, send roundTripFunc) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	start := time.Now()
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	traced := httptrace.WithClientTrace(context.WithValue(ctx, callContextKey{}, ctx), trace)
	reply, err := exchange(send, req.WithContext(traced), maxBytes)
	if c.observe != nil {
		// A call that its own caller cancelled says nothing about the upstream's health.
		cancelled := errors.Is(ctx.Err(), context.Canceled)
		failed := err != nil && !cancelled || isFailureStatus(reply.Status)
		c.observe(operation, time.Since(start), failed)
	}
	if err != nil {
		return Reply{}, fmt.Errorf("%s: %w", operation, &transportError{err: err, neverConnected: !connected.Load()})
	}
	return reply, nil
}

// CloseIdleConnections closes the connections that are not in use. It is called after a change of certificate.
func (c *Client) CloseIdleConnections() { c.transport.CloseIdleConnections() }

// sendWithRetry implements the retry of DoRepeatable. It cannot be left to net/http, which makes no such retry
// over HTTP/2.
func (c *Client) sendWithRetry(req *http.Request) (*http.Response, error) {
	var reused, answered atomic.Bool
	ctx := req.Context()
	resp, err := c.transport.RoundTrip(req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn:              func(string) { reused.Store(false) },
		GotConn:              func(conn httptrace.GotConnInfo) { reused.Store(conn.Reused) },
		GotFirstResponseByte: func() { answered.Store(true) },
	})))
	staleConnection := err != nil && reused.Load() && !answered.Load()
	if !staleConnection || ctx.Err() != nil {
		return resp, err
	}
	again := req.Clone(ctx)
	if req.Body != nil && req.Body != http.NoBody {
		if req.GetBody == nil {
			return nil, err
		}
		again.Body, err = req.GetBody()
		if err != nil {
			return nil, err
		}
	}
	return c.singleUse.RoundTrip(again)
}

func exchange(send roundTripFunc, req *http.Request, maxBytes int64) (Reply, error) {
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

// isFailureStatus reports whether a status counts as a failed call in the metrics. Most 4xx statuses do not,
// because upstreams use them to refuse a single login.
func isFailureStatus(status int) bool {
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests:
		return true
	}
	return status/100 == 3 || status >= 500
}

// A transportError is the error of a call that got no complete reply. Its text leaves out the part where net/http
// quotes what it could not parse, which may be personal data.
type transportError struct {
	err error
	// neverConnected says that the call got no connection, so the request cannot have arrived.
	neverConnected bool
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

func (e *transportError) Is(target error) bool {
	return e.neverConnected && target == upstream.ErrNoOrder
}

// TurnedAway reports whether a status means that the server did not act on the request. A 500 or a 504 does not:
// the request may have had an effect.
func TurnedAway(status int) bool {
	return status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests
}
