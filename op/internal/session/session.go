// Package session is single sign-on and logout.
//
// A session belongs to one client, or to the clients of one session_group. The browser has a cookie for each of its
// sessions. A session is two things in the database: a ticket with the login that can be reused, and a row for each
// client that the person has entered. Those rows outlive the ticket, and become back-channel logouts when the session is ended.
package session

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

// LogoutReach is how long after the person has entered an application a logout still reaches it.
// An application's own session can outlast ours, so this is longer than any session_lifetime.
const LogoutReach = 2 * clients.MaxSessionLifetime

// A Service keeps the sessions.
type Service struct {
	Config *config.Config
	Store  *storage.Store
	Logins *login.Service
	Grants *grant.Service
}

// A Cookie is the value of a browser's cookie for one session: a key, a space and a secret. The key names the session for as
// long as the same person logs in, and the secret is replaced at each login. A cookie from an earlier release has only the key.
type Cookie string

func newCookie(key string) Cookie { return Cookie(key + " " + seal.NewSecret()) }

func (c Cookie) parts() (key, secret string) {
	key, secret, _ = strings.Cut(string(c), " ")
	return key, secret
}

// sessionID names the session's ticket.
func (c Cookie) sessionID() string {
	key, _ := c.parts()
	return seal.Text(seal.Hash("session", key))
}

// A Browser is what a request's cookies say of the browser that sent it.
type Browser struct {
	// Secrets are those that its logins know it by.
	Secrets []string
	// Sessions has all its session cookies. Own and Group are those of the client at hand and of its group, or "".
	Sessions   []Cookie
	Own, Group Cookie
	// Orders holds the ids of the logins in which it last started an order.
	Orders []string
	// HandoffSecret is from the cookie that it was given when it brought this login's approval by a cross-site POST, if it did.
	HandoffSecret string
}

// A Session is a login that can be reused. It is stored, sealed, under these JSON names.
type Session struct {
	// id names the session's ticket.
	id string
	// SecretHash is that of the cookie's secret. A session from an earlier release has none.
	SecretHash []byte `json:"secret_hash,omitempty"`

	Txn    string `json:"txn"`
	Method string `json:"method"`
	// Route is the fallback that made the login, if one did.
	Route    string             `json:"route,omitempty"`
	ACR      string             `json:"acr,omitempty"`
	AuthTime storage.Millis     `json:"auth_time"`
	Identity *upstream.Identity `json:"identity"`
	// Requested and FetchedForGroup tell what the eID service was asked for: by the request, and beside it.
	Requested       claims.RequestedClaims `json:"ask"`
	FetchedForGroup upstream.Wants         `json:"fetched_for_group,omitempty"`
	// These two tell which application had the client's id. A session from the first release lacks them.
	RedirectURI           string `json:"redirect_uri,omitempty"`
	CredentialFingerprint []byte `json:"holder,omitempty"`
}

// newTicket returns the row of a session that begins with an approved login.
func newTicket(l *login.Login, owner string, cookie Cookie, lifetime time.Duration) (storage.Ticket, error) {
	a := l.Attempt
	_, secret := cookie.parts()
	session := Session{
		SecretHash:            seal.Hash(secret),
		Txn:                   l.Txn,
		Method:                a.Method,
		Route:                 a.Route,
		AuthTime:              storage.At(a.Identity.Time),
		Identity:              a.Identity,
		Requested:             l.Request.Requested,
		FetchedForGroup:       a.FetchedForGroup | a.FetchedForSub,
		RedirectURI:           l.Request.RedirectURI,
		CredentialFingerprint: grant.CredentialFingerprint(l.Client),
	}
	session.ACR, _ = l.Method().ACRAt(a.Identity.Level, l.Request.RequiredACR)
	ticket := storage.Ticket{
		ID: cookie.sessionID(), ClientID: owner, Person: l.PersonHash(), Method: a.RouteID(),
		Browser: seal.Text(l.Browser), ExpiresAt: millis.Add(session.AuthTime, lifetime),
	}
	var err error
	ticket.Sealed, err = l.View.Vault.SealRow(vault.TicketRow(ticket), session)
	return ticket, err
}

// Find returns the sessions that a client may reuse in a browser, the newest login first. A client in
// a group can have two: the group's, and one of its own for a login that the group's must not be replaced by.
func (s *Service) Find(ctx context.Context, view *cluster.View, client *clients.Client, browser Browser) ([]*Session, error) {
	if client.SessionLifetime == 0 {
		return nil, nil
	}
	var found []*Session
	for owner, cookie := range map[string]Cookie{client.ID: browser.Own, client.GroupOwner(): browser.Group} {
		if cookie == "" {
			continue
		}
		ticket, err := s.Store.Ticket(ctx, cookie.sessionID(), owner, millis.Now())
		if errors.Is(err, storage.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		session := s.open(view, ticket)
		// The ticket lasts as long as the group's longest lifetime, and the operator may have shortened that since.
		if session != nil && session.isOpenedBy(cookie) && millis.Since(session.AuthTime) < time.Duration(client.SessionLifetime) {
			found = append(found, session)
		}
	}
	slices.SortFunc(found, func(a, b *Session) int { return cmp.Compare(b.AuthTime, a.AuthTime) })
	return found, nil
}

func (s *Session) isOpenedBy(cookie Cookie) bool {
	_, secret := cookie.parts()
	return s.SecretHash == nil || seal.Matches(s.SecretHash, secret)
}

// open returns nil for a ticket that has been tampered with.
func (s *Service) open(view *cluster.View, ticket storage.Ticket) *Session {
	session := &Session{id: ticket.ID}
	if err := view.Vault.OpenRow(vault.TicketRow(ticket), ticket.Sealed, session); err != nil {
		s.Config.Log.Error("a session is refused", "error", err)
		return nil
	}
	return session
}
