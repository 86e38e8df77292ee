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
	// Signicat's tokens live from a second to an hour, and ten minutes unless it says otherwise.
	usualLifetime = 10 * time.Minute
	maxLifetime   = time.Hour
)

type token struct {
	value   string
	renewAt time.Time
	expires time.Time
}

// tokens keeps one access token for all calls.
type tokens struct {
	client  *wire.Client
	url     string
	form    string
	pause   pause
	current atomic.Pointer[token]
	// renewals is keyed by the token to replace, so all who find it stale share one call.
	renewals *wire.Memo[*token, *token]
}

func newTokens(client *wire.Client, address, id, secret string) *tokens {
	form := url.Values{"grant_type": {"client_credentials"}, "scope": {"signicat-api"}, "client_id": {id}, "client_secret": {secret}}
	return &tokens{client: client, url: address, form: form.Encode(), renewals: wire.NewMemo[*token, *token](time.Second, 64)}
}

func (t *tokens) get(ctx context.Context) (*token, error) {
	held := t.current.Load()
	if held != nil && time.Now().Before(held.renewAt) {
		return held, nil
	}
	if held == nil || !time.Now().Before(held.expires) {
		return t.replace(ctx, held)
	}
	// The held token still works, so a renewal that is slow or fails must not cost a login.
	ctx, cancel := context.WithTimeout(ctx, min(time.Second, time.Until(held.expires)/2))
	defer cancel()
	if renewed, err := t.replace(ctx, held); err == nil {
		return renewed, nil
	}
	return held, nil
}

// replace returns the token that follows stale.
func (t *tokens) replace(ctx context.Context, stale *token) (*token, error) {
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

func (t *tokens) fetch(ctx context.Context) (*token, error) {
	if err := t.pause.check(); err != nil {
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
	t.pause.note(reply)
	var body struct {
		AccessToken string `json:"access_token"`
		ExpiresIn   int64  `json:"expires_in"`
		// error_description is left unread, since it may repeat what we sent.
		Error string `json:"error"`
	}
	err = wire.DecodeJSON(reply.Body, &body)
	switch {
	case reply.Status != http.StatusOK:
		return nil, &refusal{operation: "token", status: reply.Status, fromAPI: body.Error != "", problem: problem{Code: body.Error}}
	case err != nil:
		return nil, fmt.Errorf("token: %w", err)
	case body.AccessToken == "":
		return nil, errors.New("token: the reply has no access_token")
	}
	lifetime := usualLifetime
	if body.ExpiresIn > 0 {
		lifetime = time.Duration(min(body.ExpiresIn, int64(maxLifetime.Seconds()))) * time.Second
	}
	return &token{value: body.AccessToken, renewAt: start.Add(lifetime * 4 / 5), expires: start.Add(lifetime)}, nil
}
