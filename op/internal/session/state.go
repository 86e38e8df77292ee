package session

import (
	"bytes"
	"context"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/vault"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// A BrowserState is who is logged in at a browser, and where.
type BrowserState struct {
	sessions []storedSession
	// entries has a row for each client that was entered, if the client is one that TracksEntries.
	entries []storage.SessionClient
}

type storedSession struct {
	*Session
	// owner and person are the columns of its ticket.
	owner  string
	person []byte
}

// StateOf reads the browser's sessions: those that it has a cookie for, and those that began in it.
// It can lack the cookie of one, if that reply was lost or two tabs finished their logins at once.
func (s *Service) StateOf(ctx context.Context, view *cluster.View, browser Browser) (state BrowserState, err error) {
	var ids []string
	for _, cookie := range browser.Sessions {
		ids = append(ids, cookie.sessionID())
	}
	keys := login.BrowserKeys(browser.Secrets)
	if ids == nil && keys == nil {
		return state, nil
	}
	tickets, err := s.Store.Sessions(ctx, ids, keys, millis.Now())
	if err != nil {
		return state, err
	}
	for _, ticket := range tickets {
		if session := s.open(view, ticket); session != nil {
			state.sessions = append(state.sessions, storedSession{session, ticket.ClientID, ticket.Person})
		}
	}
	if view.Clients.TracksEntries() {
		state.entries, err = s.Store.SessionClients(ctx, ids, keys)
	}
	return state, err
}

// IsEmpty reports whether nobody is logged in.
func (b BrowserState) IsEmpty() bool { return b.sessions == nil && b.entries == nil }

// session returns the session that a cookie opens, or nil.
func (b BrowserState) session(cookie Cookie) *Session {
	for _, stored := range b.sessions {
		if stored.id == cookie.sessionID() && stored.isOpenedBy(cookie) {
			return stored.Session
		}
	}
	return nil
}

// sessionIDs also has those of sessions that have expired, if their clients are still to be told of a logout.
func (b BrowserState) sessionIDs() []string {
	var ids []string
	for _, stored := range b.sessions {
		ids = append(ids, stored.id)
	}
	for _, entry := range b.entries {
		ids = append(ids, entry.SessionID)
	}
	return ids
}

// hasAnotherPerson reports whether anyone is logged in who has neither of these hashes. storage.SessionClient describes them.
func (b BrowserState) hasAnotherPerson(view *cluster.View, person, personKey []byte) bool {
	for _, stored := range b.sessions {
		if !bytes.Equal(stored.person, person) && !bytes.Equal(view.Vault.PersonHash(stored.Identity.Key), personKey) {
			return true
		}
	}
	return slices.ContainsFunc(b.entries, func(entry storage.SessionClient) bool {
		return !bytes.Equal(entry.Person, person) && !bytes.Equal(entry.PersonKey, personKey)
	})
}

// HasSubject reports whether sub is what the client calls the person who is logged in.
// It is false if that cannot be found out, so that the person can still log out by confirming.
func (s *Service) HasSubject(ctx context.Context, view *cluster.View, b BrowserState, client *clients.Client, sub string) bool {
	for _, stored := range b.sessions {
		subject, err := s.Logins.SubjectAt(ctx, client, stored.Identity)
		if err != nil {
			s.Config.Log.Error("a session's sub cannot be found", "client", client.ID, "error", err)
		} else if subject.Sub == sub {
			return true
		}
	}
	// The session's ticket may have expired before the application's own session.
	for _, entry := range b.entries {
		if entry.ClientID != client.ID || entry.Sealed == nil {
			continue
		}
		var content logoutContent
		if err := view.Vault.OpenRow(vault.SessionClientRow(entry), entry.Sealed, &content); err == nil && content.Subject == sub {
			return true
		}
	}
	return false
}

// Clients returns the clients that the person has entered, in no particular order.
func (b BrowserState) Clients(view *cluster.View) []*clients.Client {
	var ids []string
	for _, stored := range b.sessions {
		ids = append(ids, stored.owner)
	}
	for _, entry := range b.entries {
		ids = append(ids, entry.ClientID)
	}
	var entered []*clients.Client
	for _, id := range ids {
		// The owner of a group's session is no client.
		if client := view.Clients.Get(id); client != nil && !slices.Contains(entered, client) {
			entered = append(entered, client)
		}
	}
	return entered
}
