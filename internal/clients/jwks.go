package clients

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/oauth"
)

// The limits on a jwks_uri.
const (
	fetchTimeout = 3 * time.Second
	maxJWKSSize  = 256 << 10
	maxKeys      = 50
	// cacheTTL is how long fetched keys are used before they are fetched again.
	cacheTTL = 5 * time.Minute
	// maxStaleAge is how long fetched keys stay in use while the jwks_uri does not answer.
	maxStaleAge = time.Hour
	// minFetchInterval keeps a stream of JWTs that no key verifies from causing a stream of fetches.
	minFetchInterval = 5 * time.Second

	minRSABits = 2048
)

var (
	errNotJWKS   = errors.New("is not a JWKS")
	errWithdrawn = errors.New("its earlier keys are withdrawn")
)

// parseKeys reads a JWKS, and skips the kinds of key that Portvakt has no use for.
func parseKeys(data []byte) ([]jose.JSONWebKey, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := oauth.DecodeJSON(data, &set); err != nil || set.Keys == nil {
		return nil, fmt.Errorf(`%w; give JSON such as {"keys": [...]}, with 1 to %d keys`, errNotJWKS, maxKeys)
	}
	if len(set.Keys) > maxKeys {
		return nil, fmt.Errorf("has too many keys; give 1 to %d", maxKeys)
	}
	var usable []jose.JSONWebKey
	var reasons string
	for i, raw := range set.Keys {
		key, err := parseKey(raw)
		switch {
		case errors.Is(err, errPrivateKey):
			return nil, err
		case err != nil:
			reasons += fmt.Sprintf("; key %d %.200s", i+1, err)
		default:
			usable = append(usable, key)
		}
	}
	if len(usable) == 0 {
		return nil, fmt.Errorf("has no usable key%s; give an RSA key of at least %d bits, or an EC key", reasons, minRSABits)
	}
	return usable, nil
}

// A Keyring finds clients' public keys, and caches those from a jwks_uri.
type Keyring struct {
	http *http.Client
	log  *slog.Logger

	mu sync.Mutex
	// caches has one entry per client id, so its size is bounded by the number of clients.
	caches map[string]*cachedJWKS
}

// A cachedJWKS holds the keys from one client's jwks_uri. Keyring.mu guards it.
type cachedJWKS struct {
	uri         string
	keys        []jose.JSONWebKey
	fetchedAt   time.Time
	lastAttempt time.Time
	// fetching is closed when the fetch under way ends.
	fetching chan struct{}
}

// NewKeyring returns an empty Keyring.
func NewKeyring(log *slog.Logger) *Keyring {
	return &Keyring{
		http: &http.Client{
			Transport: &http.Transport{
				Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10,
			},
			Timeout:       fetchTimeout,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		log:    log,
		caches: map[string]*cachedJWKS{},
	}
}

// findKey calls fits with the client's public keys, and reports whether it found what it needs. If it did not, a client
// with a jwks_uri may have replaced a key, with or without a new kid, so it is called once more with the current ones.
func (k *Keyring) findKey(ctx context.Context, c *Client, fits func([]jose.JSONWebKey) bool) (bool, error) {
	keys, err := k.keys(ctx, c, cacheTTL)
	if err != nil {
		return false, err
	}
	if found := fits(keys); found || c.JWKSURI == "" {
		return found, nil
	}
	current, err := k.keys(ctx, c, 0)
	if err != nil {
		return false, err
	}
	isSameFetch := &current[0] == &keys[0]
	return !isSameFetch && fits(current), nil
}

// keys returns the client's public keys. It fetches them again if the cached ones are older than maxAge, unless it has
// just tried that. Its errors are safe to show to the client.
func (k *Keyring) keys(ctx context.Context, c *Client, maxAge time.Duration) ([]jose.JSONWebKey, error) {
	if !c.hasKeys() {
		return nil, errors.New("the client has registered no keys")
	}
	if c.JWKSURI == "" {
		return parseKeys(c.JWKS)
	}
	r, fetching := k.refresh(ctx, c, maxAge)
	if fetching != nil {
		select {
		case <-fetching:
		case <-ctx.Done():
		}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(r.fetchedAt) > maxStaleAge || r.keys == nil {
		return nil, errors.New("the client's jwks_uri gave no usable keys within 3 seconds and 256 KiB")
	}
	return r.keys, nil
}

// refresh starts a fetch if one is due. It returns the client's cache entry, and a channel to wait on if the caller
// needs the result of a fetch that is in progress.
func (k *Keyring) refresh(ctx context.Context, c *Client, maxAge time.Duration) (*cachedJWKS, <-chan struct{}) {
	k.mu.Lock()
	defer k.mu.Unlock()
	r := k.caches[c.ID]
	if r == nil || r.uri != c.JWKSURI {
		r = &cachedJWKS{uri: c.JWKSURI}
		k.caches[c.ID] = r
	}
	if r.keys != nil && time.Since(r.fetchedAt) < maxAge {
		return r, nil
	}
	if r.fetching != nil || time.Since(r.lastAttempt) < minFetchInterval {
		return r, r.fetching
	}
	r.fetching = make(chan struct{})
	go func() {
		keys, err := k.fetch(context.WithoutCancel(ctx), r.uri)
		if err != nil {
			k.log.Warn("cannot read a client's jwks_uri", "client", c.ID, "error", err)
		}
		k.mu.Lock()
		defer k.mu.Unlock()
		r.lastAttempt = time.Now()
		// A valid JWKS without a usable key also replaces the cache: the client has withdrawn its keys.
		if err == nil || errors.Is(err, errWithdrawn) {
			r.keys = keys
			r.fetchedAt = r.lastAttempt
		}
		close(r.fetching)
		r.fetching = nil
	}()
	return r, r.fetching
}

func (k *Keyring) fetch(ctx context.Context, uri string) ([]jose.JSONWebKey, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, nil)
	if err != nil {
		return nil, err
	}
	resp, err := k.http.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxJWKSSize+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the reply: %w", err)
	case resp.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("the reply has status %d", resp.StatusCode)
	case len(body) > maxJWKSSize:
		return nil, fmt.Errorf("the reply is larger than %d KiB", maxJWKSSize>>10)
	}
	keys, err := parseKeys(body)
	switch {
	case errors.Is(err, errNotJWKS):
		return nil, fmt.Errorf("the reply %w", err)
	case err != nil:
		return nil, fmt.Errorf("%w: the reply %w", errWithdrawn, err)
	}
	return keys, nil
}
