// Package session is single sign-on and logout. It finishes a browser's login, which may begin
// a session, and lets a later request from the same browser reuse that session.
package session

import (
	"context"
	"errors"
	"slices"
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

// A Service keeps the sessions.
type Service struct {
	Config *config.Config
	Store  *storage.Store
	Logins *login.Service
	Grants *grant.Service
}

// A Session is a login that one client may reuse. It is stored, sealed, under these JSON names.
type Session struct {
	// ticketID names the session's row.
	ticketID string

	Txn     string `json:"txn"`
	Subject string `json:"sub"`
	Method  string `json:"method"`
	// Route is the fallback that made the login, if one did.
	Route    string             `json:"route,omitempty"`
	ACR      string             `json:"acr,omitempty"`
	AuthTime storage.Millis     `json:"auth_time"`
	Identity *upstream.Identity `json:"identity"`
	// Requested tells which claims were fetched.
	Requested claims.RequestedClaims `json:"ask"`
	// These two tell which application had the client's id. A session from the first release lacks them.
	RedirectURI           string `json:"redirect_uri,omitempty"`
	CredentialFingerprint []byte `json:"holder,omitempty"`
}

// ticketID names the row of the session that a browser holds this secret of.
func ticketID(secret string) string { return seal.Text(seal.Hash("session", secret)) }

// newTicket returns the row of a session that begins with an approved login.
func newTicket(l *login.Login, secret string) (storage.Ticket, error) {
	a := l.Attempt
	session := Session{
		Txn:                   l.Txn,
		Subject:               l.Subject(a.Identity),
		Method:                a.Method,
		Route:                 a.Route,
		AuthTime:              storage.At(a.Identity.Time),
		Identity:              a.Identity,
		Requested:             l.Request.Requested,
		RedirectURI:           l.Request.RedirectURI,
		CredentialFingerprint: grant.CredentialFingerprint(l.Client),
	}
	session.ACR, _ = l.Method().ACRAt(a.Identity.Level, l.Request.RequiredACR)
	ticket := storage.Ticket{
		ID: ticketID(secret), ClientID: l.Client.ID, Person: l.PersonHash(), Method: a.RouteID(),
		ExpiresAt: millis.Add(session.AuthTime, time.Duration(l.Client.SessionLifetime)),
	}
	var err error
	ticket.Sealed, err = l.View.Vault.SealRow(vault.TicketRow(ticket), session)
	return ticket, err
}

// Find returns a client's live session, or nil.
func (s *Service) Find(ctx context.Context, view *cluster.View, client *clients.Client, secret string) (*Session, error) {
	if secret == "" || client.SessionLifetime == 0 {
		return nil, nil
	}
	var session Session
	found, err := s.openTicket(ctx, view, ticketID(secret), client.ID, &session)
	// The operator may have shortened the lifetime since.
	if !found || millis.Since(session.AuthTime) >= time.Duration(client.SessionLifetime) {
		return nil, err
	}
	session.ticketID = ticketID(secret)
	return &session, nil
}

// openTicket reads a ticket into content. A ticket that has been tampered with counts as not found.
func (s *Service) openTicket(ctx context.Context, view *cluster.View, id, clientID string, content any) (found bool, err error) {
	ticket, err := s.Store.Ticket(ctx, id, clientID, millis.Now())
	if errors.Is(err, storage.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if err := view.Vault.OpenRow(vault.TicketRow(ticket), ticket.Sealed, content); err != nil {
		s.Config.Log.Error("a session is refused", "error", err)
		return false, nil
	}
	return true, nil
}

// Reuse finishes a new login from a session, which may be nil. It returns no code if the request calls for a fresh login.
func (s *Service) Reuse(ctx context.Context, l *login.Login, session *Session) (code string, err error) {
	if session == nil || !s.satisfies(session, l) {
		return "", nil
	}
	// The caller's copy stays as it is, in case the session ends before the login is stored.
	l = l.Clone()
	l.Row.FromSession = session.ticketID
	// Another replica's clock may be ahead of ours.
	session.Identity.Time = min(session.AuthTime, millis.Now()).Time()
	l.Attempt = &login.Attempt{Method: session.Method, Route: session.Route, Identity: session.Identity}
	if session.ACR != "" {
		// The token repeats the first acr, also where the level would allow a higher.
		l.Request.RequiredACR = []string{session.ACR}
	}
	if err := l.Move(login.Approved); err != nil {
		return "", err
	}
	code = s.Grants.NewCode(l)
	if err := s.Grants.Issue(l, session.Txn); err != nil {
		return "", err
	}
	err = l.Commit(ctx)
	if errors.Is(err, storage.ErrStale) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return code, nil
}

// satisfies reports whether a session gives all that a login's request asks for.
func (s *Service) satisfies(session *Session, l *login.Login) bool {
	req := &l.Request
	// Signing a text and connecting an attribute can only be done in the eID's app.
	if l.Signs() || len(req.Connect) > 0 {
		return false
	}
	if l.CheckIdentity(session.Method, session.Identity) != nil || !session.Requested.Wants().Has(req.Requested.Wants()) {
		return false
	}
	if !l.AllowsRoute(session.Method, session.Route) {
		return false
	}
	if !grant.IsSameApplication(l.Client, session.RedirectURI, session.CredentialFingerprint) {
		return false
	}
	// A time in the future is from a clock that is off by at least that much.
	if req.MaxAge != nil && millis.Since(session.AuthTime).Abs() >= time.Duration(*req.MaxAge)*time.Second {
		return false
	}
	acr, _ := s.Config.Methods[session.Method].ACRAt(session.Identity.Level, []string{session.ACR})
	return acr == session.ACR && (len(req.RequiredACR) == 0 || slices.Contains(req.RequiredACR, acr))
}
