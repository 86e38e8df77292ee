package control

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"portvakt/internal/simulator/people"
)

// Client calls the API of running simulators, in this process or another.
type Client struct {
	base string
	http *http.Client
}

// NewClient returns a client for the simulators at baseURL.
func NewClient(baseURL string) *Client {
	return &Client{
		base: strings.TrimSuffix(baseURL, "/") + "/api",
		http: &http.Client{Timeout: 30 * time.Second},
	}
}

// People lists the test people.
func (c *Client) People(ctx context.Context) ([]people.Person, error) {
	return call[[]people.Person](ctx, c, http.MethodGet, "/people", nil)
}

// Orders lists the orders of a service, newest first. If service is empty, it lists those of every service.
func (c *Client) Orders(ctx context.Context, service string) ([]Order, error) {
	return call[[]Order](ctx, c, http.MethodGet, "/orders?service="+url.QueryEscape(service), nil)
}

// Pending lists the unfinished orders of a service, newest first. If service is empty, it lists those of every
// service.
func (c *Client) Pending(ctx context.Context, service string) ([]Order, error) {
	return call[[]Order](ctx, c, http.MethodGet, "/orders?pending=true&service="+url.QueryEscape(service), nil)
}

// Act carries out an action, and returns the order as it is afterwards.
func (c *Client) Act(ctx context.Context, a Action) (Order, error) {
	return call[Order](ctx, c, http.MethodPost, "/act", a)
}

// FailNext makes a service refuse the next login with one of its error codes.
func (c *Client) FailNext(ctx context.Context, service, code string) error {
	return c.send(ctx, http.MethodPost, "/fail-next", NextFailure{Service: service, Code: code})
}

// Inject makes a service fail as f describes.
func (c *Client) Inject(ctx context.Context, f Fault) error {
	return c.send(ctx, http.MethodPost, "/faults", f)
}

// ClearFaults removes every injected fault, and any error code from FailNext that has not been used yet.
func (c *Client) ClearFaults(ctx context.Context) error {
	return c.send(ctx, http.MethodDelete, "/faults", nil)
}

// SetBehaviour replaces the whole behaviour.
func (c *Client) SetBehaviour(ctx context.Context, b Behaviour) error {
	return c.send(ctx, http.MethodPut, "/behaviour", b)
}

// ExpireTokens makes Signicat refuse every access token issued so far.
func (c *Client) ExpireTokens(ctx context.Context) error {
	return c.send(ctx, http.MethodDelete, "/tokens", nil)
}

// Calls returns how often each operation has been called.
func (c *Client) Calls(ctx context.Context) (Calls, error) {
	return call[Calls](ctx, c, http.MethodGet, "/calls", nil)
}

// Reset drops all orders, counts and faults, and restores the behaviour.
func (c *Client) Reset(ctx context.Context) error {
	return c.send(ctx, http.MethodPost, "/reset", nil)
}

func (c *Client) send(ctx context.Context, method, path string, in any) error {
	_, err := call[struct{}](ctx, c, method, path, in)
	return err
}

// call sends in as JSON, unless it is nil, and decodes the reply as a T.
func call[T any](ctx context.Context, c *Client, method, path string, in any) (T, error) {
	var out T
	var body bytes.Buffer
	if in != nil {
		if err := json.NewEncoder(&body).Encode(in); err != nil {
			return out, fmt.Errorf("simulator: encode request: %w", err)
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, c.base+path, &body)
	if err != nil {
		return out, fmt.Errorf("simulator: %w", err)
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := c.http.Do(req)
	if err != nil {
		return out, fmt.Errorf("simulator: %w", err)
	}
	defer func() { _ = resp.Body.Close() }()

	if resp.StatusCode != http.StatusOK {
		problem := Problem{Error: resp.Status}
		_ = json.NewDecoder(resp.Body).Decode(&problem) // If the body is unreadable, the HTTP status is the error.
		if detail, ok := strings.CutPrefix(problem.Error, ErrNoOrder.Error()); ok {
			return out, fmt.Errorf("simulator: %w%s", ErrNoOrder, detail)
		}
		return out, fmt.Errorf("simulator: %s", problem.Error)
	}
	if err := json.NewDecoder(resp.Body).Decode(&out); err != nil {
		return out, fmt.Errorf("simulator: read reply: %w", err)
	}
	return out, nil
}
