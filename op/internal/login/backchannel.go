package login

import (
	"context"
	"errors"
	"net/http"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/op/internal/request"
	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// PollInterval is how often a client may ask about a backchannel login.
	PollInterval = 2 * time.Second
	// pollSlack spares a punctual client whose requests arrive unevenly.
	pollSlack = 500 * time.Millisecond
)

// Push starts a login without a browser, and returns its auth_req_id. That is its code, which works once the person approves.
func (s *Service) Push(ctx context.Context, view *cluster.View, client *clients.Client, req *request.Backchannel, language string) (string, error) {
	l := s.New(view, client, &req.Request, Visitor{Language: language})
	l.setDeadline(after(req.Wait))
	id := l.row.ID + seal.NewSecret()
	l.Code = code{Hash: seal.Hash(id)}
	if err := l.prepare(Choice{Method: req.Method, Identifier: req.Identifier}); err != nil {
		return "", err
	}
	if _, err := l.launch(ctx); err != nil || l.Phase != Ended {
		return id, err
	}
	switch l.Outcome {
	case upstream.RateLimited:
		return "", oauth.Errorf(oauth.SlowDown, "too many logins have been started for this person (txn %s)", l.Txn).WithStatus(http.StatusTooManyRequests)
	case upstream.Unavailable:
		return "", l.Refusal()
	}
	return "", l.Refusal().WithStatus(http.StatusForbidden)
}

// Collect polls a backchannel login, and returns its tokens once the person has approved.
func (s *Service) Collect(ctx context.Context, view *cluster.View, client *clients.Client, id, key string) (*Tokens, error) {
	tokens, err := s.collect(ctx, view, client, id, key)
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, oauth.Errorf(oauth.InvalidGrant, "auth_req_id is unknown or used, or is another client's")
	// Of polls that overlap, one gets the tokens.
	case errors.Is(err, storage.ErrStale), errors.Is(err, ErrWrongPhase):
		return nil, errPending()
	}
	return tokens, err
}

func errPending() error {
	return oauth.Errorf(oauth.AuthorizationPending, "the person has not answered yet")
}

func (s *Service) collect(ctx context.Context, view *cluster.View, client *clients.Client, id, key string) (*Tokens, error) {
	l, err := s.Load(ctx, view, id[:min(len(id), idLength)])
	if err != nil {
		return nil, err
	}
	if l.hasBrowser() || l.Client.ID != client.ID || !seal.Matches(l.Code.Hash, id) {
		return nil, storage.ErrNotFound
	}
	if l.Phase == Waiting {
		if err := l.pollInTurn(ctx); err != nil {
			return nil, err
		}
	}
	if l.Phase == Approved {
		if err := l.issue(""); err != nil {
			return nil, err
		}
	}
	switch {
	case l.Phase == Waiting:
		return nil, errPending()
	case l.Phase == Issued && now() < l.Deadline:
		return l.redeem(ctx, key)
	case l.Grant != nil:
		return nil, storage.ErrNotFound
	case l.Outcome == upstream.Timeout:
		return nil, oauth.Errorf(oauth.ExpiredToken, "the person did not answer in time (txn %s)", l.Txn)
	}
	return nil, l.denial()
}

// pollInTurn is Poll for a client that must keep to PollInterval.
func (l *Login) pollInTurn(ctx context.Context) error {
	polls, err := l.service.Store.Count(ctx, l.view.Vault.CounterID("poll", l.row.ID), now(), after(PollInterval-pollSlack))
	if err != nil {
		return err
	}
	if polls > 1 {
		return oauth.Errorf(oauth.SlowDown, "poll at most every %d seconds", PollInterval/time.Second)
	}
	_, err = l.Poll(ctx)
	return err
}
