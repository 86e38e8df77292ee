package session

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// This file delivers logouts as OpenID Connect Back-Channel Logout 1.0 describes.

const (
	// checkInterval is how often a replica looks for logouts that are due.
	checkInterval = time.Second
	// A replica takes batchSize logouts at a time, and none for a client that has that many
	// under way already. So an application that hangs does not hold up the others.
	batchSize       = 32
	deliveryTimeout = 5 * time.Second
	// crashRetry is when a delivery is tried again if its replica never says how it went.
	crashRetry = deliveryTimeout + 3*time.Second

	// The pause after a failed delivery begins at firstRetry, and doubles up to longestRetry. maxAttempts take about an hour.
	firstRetry   = 3 * time.Second
	longestRetry = 5 * time.Minute
	maxAttempts  = 19

	logoutTokenLifetime = 2 * time.Minute
	logoutEvent         = "http://schemas.openid.net/event/backchannel-logout"
)

// The results of one attempt at a delivery.
const (
	delivered = "delivered"
	failed    = "failed"
	// givenUp is the last attempt, if that failed too.
	givenUp = "given_up"
)

// logoutContent is what a logout token says beside its sid. It is stored, sealed, under these JSON names.
type logoutContent struct {
	Subject string `json:"sub"`
	// These two tell which application had the client's id, so that no other is told the sub.
	RedirectURI           string `json:"redirect_uri"`
	CredentialFingerprint []byte `json:"fingerprint"`
}

// A ViewSource gives the keys and the clients.
type ViewSource interface {
	View() *cluster.View
	FreshView(ctx context.Context) (*cluster.View, error)
}

// A Notifier tells applications of the sessions that have ended. Every replica runs one.
type Notifier struct {
	Issuer string
	Store  *storage.Store
	Views  ViewSource
	Log    *slog.Logger
	// Observe is told of each attempt.
	Observe func(client, result string)

	mu sync.Mutex
	// underWay counts the deliveries to each client.
	underWay map[string]int
}

// Run delivers logouts until ctx ends, and then waits for those that are under way.
func (n *Notifier) Run(ctx context.Context) {
	httpClient := &http.Client{
		Timeout: deliveryTimeout,
		// A redirect is most often to a login page, and would look like a success.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	var deliveries sync.WaitGroup
	defer deliveries.Wait()
	n.underWay = map[string]int{}
	for pause := checkInterval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		busy := n.busyClients()
		view, due := n.takeDue(ctx, busy)
		for _, logout := range due {
			n.count(logout.ClientID, 1)
			deliveries.Go(func() {
				defer n.count(logout.ClientID, -1)
				n.attempt(context.WithoutCancel(ctx), httpClient, view, logout)
			})
		}
		pause = checkInterval
		if len(due) == batchSize || busy != nil {
			// There may be more, as after `op tokens revoke --all`.
			pause = checkInterval / 20
		}
	}
}

func (n *Notifier) count(clientID string, change int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.underWay[clientID] += change
}

func (n *Notifier) busyClients() (busy []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for clientID, deliveries := range n.underWay {
		if deliveries >= batchSize {
			busy = append(busy, clientID)
		}
	}
	return busy
}

// takeDue returns the logouts that this replica is to deliver now. While the database is away it returns
// none, and says nothing, since the replica's other background tasks report that.
func (n *Notifier) takeDue(ctx context.Context, exceptClients []string) (*cluster.View, []storage.SessionClient) {
	if !n.Views.View().Clients.TracksEntries() {
		return nil, nil
	}
	view, err := n.Views.FreshView(ctx)
	if err != nil {
		return nil, nil
	}
	due, err := n.Store.TakeDueLogouts(ctx, millis.Now(), millis.FromNow(crashRetry), batchSize, exceptClients)
	if err != nil && ctx.Err() == nil {
		n.Log.Warn("cannot look for logouts to deliver", "error", err)
	}
	return view, due
}

// attempt makes one try at a delivery, and stores how it went.
func (n *Notifier) attempt(ctx context.Context, httpClient *http.Client, view *cluster.View, logout storage.SessionClient) {
	log := n.Log.With("client", logout.ClientID, "attempt", logout.Attempts)
	var result string
	if client, content := recipient(view, logout, log); client != nil {
		switch err := n.deliver(ctx, httpClient, view, client, content.Subject, logout.ID); {
		case err == nil:
			result = delivered
		case logout.Attempts < maxAttempts:
			result = failed
			log.Warn("a logout was not delivered, and will be tried again", "error", err)
		default:
			result = givenUp
			log.Error("a logout was not delivered, and is given up", "error", err)
		}
		n.Observe(client.ID, result)
	}

	// Removing a client deletes its logouts, so one that is unknown here is in the file of a replica that has reloaded first.
	isForOtherReplica := view.Clients.Get(logout.ClientID) == nil && logout.Attempts < maxAttempts
	var err error
	if result == failed || isForOtherReplica {
		err = n.Store.PostponeLogout(ctx, logout.ID, millis.FromNow(retryPause(logout.Attempts)))
	} else {
		err = n.Store.DeleteLogout(ctx, logout.ID)
	}
	if err != nil {
		log.Warn("cannot store how a logout's delivery went, so it will be tried again", "error", err)
	}
}

// recipient returns the client to tell of a logout. It returns nil if the operator has
// since removed the client or its address, or has given its id to another application.
func recipient(view *cluster.View, logout storage.SessionClient, log *slog.Logger) (*clients.Client, logoutContent) {
	var content logoutContent
	if err := view.Vault.OpenRow(vault.SessionClientRow(logout), logout.Sealed, &content); err != nil {
		log.Error("a logout is refused", "error", err)
		return nil, content
	}
	client := view.Clients.Get(logout.ClientID)
	if client == nil || client.BackchannelLogoutURI == "" {
		return nil, content
	}
	if !grant.IsSameApplication(client, content.RedirectURI, content.CredentialFingerprint) {
		return nil, content
	}
	return client, content
}

// retryPause returns how long to wait after the given number of failed attempts.
func retryPause(attempts int64) time.Duration {
	return min(firstRetry<<(min(attempts, maxAttempts)-1), longestRetry)
}

func (n *Notifier) deliver(
	ctx context.Context, httpClient *http.Client, view *cluster.View, client *clients.Client, sub, sid string,
) error {
	token, err := n.logoutToken(view, client, sub, sid)
	if err != nil {
		return err
	}
	form := url.Values{"logout_token": {token}}.Encode()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, client.BackchannelLogoutURI, strings.NewReader(form))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := httpClient.Do(req)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		// The rest of the error is the address, whose query may hold a secret.
		return urlErr.Err
	}
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	// Some frameworks turn an empty 200 into 204, as the specification notes.
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusNoContent {
		return fmt.Errorf("backchannel_logout_uri answered HTTP %d", resp.StatusCode)
	}
	return nil
}

// logoutToken signs a new token for each attempt, so that a late one has not expired.
func (n *Notifier) logoutToken(view *cluster.View, client *clients.Client, sub, sid string) (string, error) {
	now := time.Now()
	payload, err := json.Marshal(&oidc.LogoutTokenClaims{
		Issuer:     n.Issuer,
		Subject:    sub,
		Audience:   oidc.Audience{client.ID},
		IssuedAt:   oidc.FromTime(now),
		Expiration: oidc.FromTime(now.Add(logoutTokenLifetime)),
		JWTID:      seal.NewSecret(),
		SessionID:  sid,
		Events:     map[string]any{logoutEvent: struct{}{}},
	})
	if err != nil {
		return "", fmt.Errorf("encoding a logout token: %w", err)
	}
	return view.Keys.SignAs(keys.LogoutTokenType, client.IDTokenSigningAlg, payload)
}
