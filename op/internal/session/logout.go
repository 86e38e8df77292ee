package session

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/vault"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// parallelEnds is how many of a browser's logins are ended at once. Each may have to wait for its vendor.
const parallelEnds = 16

// A Presence is who is logged in at a browser, and where.
type Presence struct {
	sessions []presentSession
	entered  []storage.SessionClient
}

type presentSession struct {
	*Session
	// owner and person are the columns of its ticket.
	owner  string
	person []byte
}

func (b Browser) sessionIDs() []string {
	var ids []string
	for _, cookie := range b.Sessions {
		ids = append(ids, cookie.sessionID())
	}
	return ids
}

// Present reads the browser's sessions. It makes no query for a browser without any.
func (s *Service) Present(ctx context.Context, view *cluster.View, browser Browser) (present Presence, err error) {
	ids := browser.sessionIDs()
	if ids == nil {
		return present, nil
	}
	tickets, err := s.Store.Sessions(ctx, ids, millis.Now())
	if err != nil {
		return present, err
	}
	for _, ticket := range tickets {
		if session := s.open(view, ticket); session != nil {
			present.sessions = append(present.sessions, presentSession{session, ticket.ClientID, ticket.Person})
		}
	}
	if view.Clients.HasSharedSessions() {
		present.entered, err = s.Store.SessionClients(ctx, ids)
	}
	return present, err
}

// IsEmpty reports whether nobody is logged in.
func (p Presence) IsEmpty() bool { return p.sessions == nil && p.entered == nil }

func (p Presence) has(sessionID string) bool {
	return slices.ContainsFunc(p.sessions, func(s presentSession) bool { return s.id == sessionID }) ||
		slices.ContainsFunc(p.entered, func(c storage.SessionClient) bool { return c.SessionID == sessionID })
}

func (p Presence) people() [][]byte {
	var people [][]byte
	for _, session := range p.sessions {
		people = append(people, session.person)
	}
	for _, client := range p.entered {
		people = append(people, client.Person)
	}
	return people
}

// HasSubject reports whether sub is what the client calls the person who is logged in.
func (p Presence) HasSubject(view *cluster.View, client *clients.Client, sub string) bool {
	for _, session := range p.sessions {
		if login.SubjectAt(view, client, session.Identity) == sub {
			return true
		}
	}
	// The session's ticket may have expired before the application's own session.
	for _, row := range p.entered {
		var content logoutContent
		isSealed := row.Sealed != nil && view.Vault.OpenRow(vault.SessionClientRow(row), row.Sealed, &content) == nil
		if isSealed && row.ClientID == client.ID && content.Subject == sub {
			return true
		}
	}
	return false
}

// Clients returns the clients that the person has entered, in no particular order.
func (p Presence) Clients(view *cluster.View) []*clients.Client {
	var ids []string
	for _, session := range p.sessions {
		ids = append(ids, session.owner)
	}
	for _, row := range p.entered {
		ids = append(ids, row.ClientID)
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

// LogOut ends all of a browser's sessions and unfinished logins, and has their back-channel logouts sent.
func (s *Service) LogOut(ctx context.Context, view *cluster.View, browser Browser) error {
	return s.logOut(ctx, view, browser, "")
}

// logOut spares the login with the id except.
func (s *Service) logOut(ctx context.Context, view *cluster.View, browser Browser, except string) error {
	// The sessions go first, since one could give another login meanwhile.
	if ids := browser.sessionIDs(); ids != nil {
		if err := s.Store.EndSessions(ctx, ids); err != nil {
			return err
		}
	}
	if browser.Secrets == nil {
		return nil
	}
	unfinished, err := s.Store.LoginsOfBrowser(ctx, login.BrowserKeys(browser.Secrets))
	if err != nil {
		return err
	}
	// A login from an earlier release does not name its browser, but the browser names those that have an order.
	ids := slices.Clone(browser.Orders)
	for _, l := range unfinished {
		ids = append(ids, l.ID)
	}
	slices.Sort(ids)
	var group errgroup.Group
	group.SetLimit(parallelEnds)
	for _, id := range slices.Compact(ids) {
		if id != except {
			group.Go(func() error { return s.Logins.EndForLogout(ctx, view, id) })
		}
	}
	return group.Wait()
}
