package grant

import (
	"context"
	"errors"
	"net/http"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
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

// StartBackchannel starts a login without a browser, and returns its auth_req_id.
// That is stored as the login's code, and works once the person has approved.
func (s *Service) StartBackchannel(
	ctx context.Context, view *cluster.View, client *clients.Client, req *request.Backchannel, language string,
) (string, error) {
	l := s.Logins.New(view, client, &req.Request, login.Visitor{Language: language})
	l.SetDeadline(millis.FromNow(req.Wait))
	authReqID := l.ID() + seal.NewSecret()
	l.Code = login.Code{Hash: seal.Hash(authReqID)}
	if err := l.StartBackchannel(ctx, req.Method, req.Identifier); err != nil {
		return "", err
	}
	if l.Phase != login.Ended {
		return authReqID, nil
	}
	switch l.Outcome {
	case upstream.RateLimited:
		tooMany := oauth.Errorf(oauth.SlowDown, "too many logins have been started for this person (txn %s)", l.Txn)
		return "", tooMany.WithStatus(http.StatusTooManyRequests)
	case upstream.Unavailable:
		return "", l.Refusal()
	}
	return "", l.Refusal().WithStatus(http.StatusForbidden)
}

// PollBackchannel answers a client's poll, with the login's tokens once the person has approved.
func (s *Service) PollBackchannel(ctx context.Context, by Caller, authReqID string) (*Tokens, error) {
	tokens, err := s.pollBackchannel(ctx, by, authReqID)
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, oauth.Errorf(oauth.InvalidGrant, "auth_req_id is unknown or used, or is another client's")
	// Of polls that overlap, one gets the tokens.
	case errors.Is(err, storage.ErrStale), errors.Is(err, login.ErrWrongPhase):
		return nil, errPending()
	}
	return tokens, err
}

func errPending() error {
	return oauth.Errorf(oauth.AuthorizationPending, "the person has not answered yet")
}

func (s *Service) pollBackchannel(ctx context.Context, by Caller, authReqID string) (*Tokens, error) {
	l, err := s.Logins.Load(ctx, by.View, login.IDIn(authReqID))
	if err != nil {
		return nil, err
	}
	if l.HasBrowser() || l.Client.ID != by.Client.ID || !seal.Matches(l.Code.Hash, authReqID) {
		return nil, storage.ErrNotFound
	}
	if l.Phase == login.Waiting {
		if err := s.countPoll(ctx, l); err != nil {
			return nil, err
		}
		if err := l.PageIsWaiting(ctx); err != nil {
			return nil, err
		}
	}
	if l.Phase == login.Approved {
		if err := s.Issue(ctx, l, ""); err != nil {
			return nil, err
		}
	}
	switch {
	case l.Phase == login.Waiting:
		return nil, errPending()
	case l.Phase == login.Issued && millis.Now() < l.Deadline:
		return s.firstTokens(ctx, l, by)
	case l.Grant != nil:
		return nil, storage.ErrNotFound
	case l.Attempt != nil && l.Attempt.Failure == upstream.Undelivered:
		return nil, oauth.Errorf(oauth.ExpiredToken, "the person approved, but the tokens were not fetched in time (txn %s)", l.Txn)
	case l.Outcome == upstream.Timeout:
		return nil, oauth.Errorf(oauth.ExpiredToken, "the person did not answer in time (txn %s)", l.Txn)
	}
	// CIBA has only this code for a login that has failed.
	return nil, oauth.Errorf(oauth.AccessDenied, "%s", l.Refusal().Description)
}

// countPoll fails with slow_down for a client that does not keep to PollInterval.
func (s *Service) countPoll(ctx context.Context, l *login.Login) error {
	counter := l.View.Vault.CounterID("poll", l.ID())
	polls, err := s.Store.Count(ctx, counter, millis.Now(), millis.FromNow(PollInterval-pollSlack))
	if err != nil {
		return err
	}
	if polls > 1 {
		return oauth.Errorf(oauth.SlowDown, "poll at most every %d seconds", PollInterval/time.Second)
	}
	return nil
}
