package signicat

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"portvakt/upstream/internal/wire"
)

const (
	maxTokenBytes = 64 << 10
	// Signicat's tokens live from a second to an hour. Without expires_in, its default of ten minutes is assumed.
	defaultTokenLifetime = 10 * time.Minute
	maxTokenLifetime     = time.Hour
)

// A token is an access token for Signicat's API.
type token struct {
	value   string
	renewAt time.Time
	expires time.Time
}

// A tokenCache gets access tokens with the client credentials grant, and keeps the current one for all calls.
type tokenCache struct {
	client  *wire.Client
	url     string
	form    string
	backoff backoff
	current atomic.Pointer[token]
	// renewals is keyed by the token to replace, so that all callers who find it stale share one request.
	renewals *wire.Memo[*token, *token]
}

func newTokenCache(client *wire.Client, address, id, secret string) *tokenCache {
	form := url.Values{
		"grant_type": {"client_credentials"}, "scope": {"signicat-api"}, "client_id": {id}, "client_secret": {secret},
	}
	return &tokenCache{client: client, url: address, form: form.Encode(), renewals: wire.NewMemo[*token, *token](time.Second, 64)}
}

// get returns a valid token. It renews the current one once four fifths of its lifetime have passed.
func (t *tokenCache) get(ctx context.Context) (*token, error) {
	held := t.current.Load()
	if held != nil && time.Now().Before(held.renewAt) {
		return held, nil
	}
	if held == nil || !time.Now().Before(held.expires) {
		return t.replace(ctx, held)
	}
	// The current token still works, so wait only briefly for its renewal, and keep using it if that fails.
	ctx, cancel := context.WithTimeout(ctx, min(time.Second, time.Until(held.expires)/2))
	defer cancel()
	if renewed, err := t.replace(ctx, held); err == nil {
		return renewed, nil
	}
	return held, nil
}

// replace returns a newer token than stale. It fetches one, unless another caller has already done so.
func (t *tokenCache) replace(ctx context.Context, stale *token) (*token, error) {
	if held := t.current.Load(); held != stale {
		return held, nil
	}
	return t.renewals.Do(ctx, stale, func(ctx context.Context) (*token, error) {
		fresh, err := t.fetch(ctx)
		if err == nil {
			t.current.Store(fresh)
		}
		return fresh, err
	})
}

// fetch calls the token endpoint. It does not store the token.
func (t *tokenCache) fetch(ctx context.Context) (*token, error) {
	if err := t.backoff.check(); err != nil {
		return nil, fmt.Errorf("token: %w", err)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, t.url, strings.NewReader(t.form))
	if err != nil {
		return nil, fmt.Errorf("token: %w", err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Accept", "application/json")
	start := time.Now()
	reply, err := t.client.DoRepeatable(ctx, "token", req, maxTokenBytes)
	if err != nil {
		return nil, err
	}
	t.backoff.update(reply)
	var body struct {
		AccessToken string `json:"access_token"`
		ExpiresIn   int64  `json:"expires_in"`
		// error_description is not read, because it may repeat the client secret or something else that we sent.
		Error string `json:"error"`
	}
	err = wire.DecodeJSON(reply.Body, &body)
	switch {
	case reply.Status != http.StatusOK:
		return nil, &apiError{
			operation: "token", status: reply.Status, fromAPI: body.Error != "", problem: problem{Code: body.Error},
		}
	case err != nil:
		return nil, fmt.Errorf("token: %w", err)
	case body.AccessToken == "":
		return nil, errors.New("token: the reply has no access_token")
	}
	lifetime := defaultTokenLifetime
	if body.ExpiresIn > 0 {
		lifetime = time.Duration(min(body.ExpiresIn, int64(maxTokenLifetime.Seconds()))) * time.Second
	}
	return &token{value: body.AccessToken, renewAt: start.Add(lifetime * 4 / 5), expires: start.Add(lifetime)}, nil
}
