// Package remote makes the HTTP calls to an OpenID Provider and to its federation, and caches their documents.
// Its errors quote nothing from a reply but an OAuth error code, so they are safe to log.
package remote

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"sync"

	"portvakt/internal/certfile"
	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
	"portvakt/upstream/internal/wire"
)

// maxReplyBytes leaves room for a photo among the claims.
const maxReplyBytes = 1 << 20

var (
	// ErrUnavailable is wrapped by the error of a call that got no reply, or a status that says to try later.
	ErrUnavailable = errors.New("the service is unavailable")
	// ErrNotHandled is wrapped, beside ErrUnavailable, if the server is known not to have acted on the request.
	ErrNotHandled = errors.New("the request was not handled")
)

// A Client makes calls that are bounded in time and size, and follows no redirect. It is safe for concurrent use.
type Client struct {
	env upstream.Env
	// roots is nil if the system's roots are trusted.
	roots *certfile.List

	mu        sync.Mutex // guards the client and the roots that it was made with
	client    *wire.Client
	usedRoots []*x509.Certificate
}

// NewClient returns a Client that trusts roots for TLS, or the system's roots if that is nil.
func NewClient(env upstream.Env, roots *certfile.List) *Client {
	return &Client{env: env, roots: roots, client: wire.NewClient(env, nil)}
}

// current returns the HTTP client, and replaces it when a file of roots has changed.
func (c *Client) current() *wire.Client {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.roots == nil {
		return c.client
	}
	if roots := c.roots.Certificates(); !slices.Equal(roots, c.usedRoots) {
		c.client.CloseIdleConnections()
		c.client = wire.NewClient(c.env, &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: mtls.Pool(roots)})
		c.usedRoots = roots
	}
	return c.client
}

// Get fetches a public document. operation is a constant that names the call in errors and metrics.
func (c *Client) Get(ctx context.Context, operation, address string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: the address is malformed", operation)
	}
	return c.Do(operation, req)
}

// Do sends req, and returns the body of a successful reply. Only a GET is ever sent twice.
func (c *Client) Do(operation string, req *http.Request) ([]byte, error) {
	send := c.current().Do
	if req.Method == http.MethodGet {
		send = c.current().DoRepeatable
	}
	reply, err := send(req.Context(), operation, req, maxReplyBytes)
	switch {
	case errors.Is(err, wire.ErrTooLarge):
		return nil, err
	case errors.Is(err, upstream.ErrNoOrder):
		return nil, fmt.Errorf("%w, and %w: %w", ErrUnavailable, ErrNotHandled, err)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	case wire.TurnedAway(reply.Status):
		return nil, fmt.Errorf("%w, and %w: %s: status %d", ErrUnavailable, ErrNotHandled, operation, reply.Status)
	case reply.Status >= http.StatusInternalServerError:
		return nil, fmt.Errorf("%w: %s: status %d", ErrUnavailable, operation, reply.Status)
	case reply.Status/100 != 2:
		return nil, refusal(operation, reply)
	}
	return reply.Body, nil
}

func refusal(operation string, reply wire.Reply) error {
	var body struct {
		Error string `json:"error"`
	}
	if wire.DecodeJSON(reply.Body, &body) != nil || body.Error == "" {
		return fmt.Errorf("%s: status %d", operation, reply.Status)
	}
	return fmt.Errorf("%s: status %d, %s", operation, reply.Status, DescribeErrorCode(body.Error))
}

var errorCode = regexp.MustCompile(`^[a-z_]{1,64}$`)

// DescribeErrorCode names an OAuth error code for the log. It leaves out any text that does not look like one.
func DescribeErrorCode(code string) string {
	if !errorCode.MatchString(code) {
		return "an error with a malformed code"
	}
	return "the error " + code
}
