package login

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// A Session is a login that one client may reuse. It is stored, sealed, under these JSON names.
type Session struct {
	Txn     string `json:"txn"`
	Subject string `json:"sub"`
	Method  string `json:"method"`
	// Route is the fallback that carried the login, if one did.
	Route    string             `json:"route,omitempty"`
	ACR      string             `json:"acr,omitempty"`
	AuthTime storage.Millis     `json:"auth_time"`
	Identity *upstream.Identity `json:"identity"`
	// Ask tells what was fetched.
	Ask claims.Ask `json:"ask"`
	// RedirectURI and Holder tell which application had the client's id. A session from the first release lacks them.
	RedirectURI string `json:"redirect_uri,omitempty"`
	Holder      []byte `json:"holder,omitempty"`
}

func sessionID(secret string) string { return seal.Text(seal.Hash("session", secret)) }

func (l *Login) newSession(secret string) (ticket storage.Ticket, err error) {
	authTime := storage.At(l.Attempt.Identity.Time)
	session := Session{Txn: l.Txn, Method: l.Attempt.Method, Route: l.Attempt.Route, AuthTime: authTime, Identity: l.Attempt.Identity, Ask: l.Request.Ask}
	session.RedirectURI, session.Holder = l.Request.RedirectURI, holders(l.Client)[0]
	session.Subject, _ = l.subjects(session.Identity)
	session.ACR, _ = l.Method().ACRAt(session.Identity.Level, l.Request.RequiredACR)
	ticket = storage.Ticket{
		ID: sessionID(secret), ClientID: l.Client.ID, Person: l.personHash(), Method: l.Attempt.routeID(),
		ExpiresAt: plus(authTime, time.Duration(l.Client.SessionLifetime)),
	}
	ticket.Sealed, err = l.view.Vault.SealRow(vault.TicketRow(ticket), session)
	return ticket, err
}

// Session returns a client's live session, or nil.
func (s *Service) Session(ctx context.Context, view *cluster.View, client *clients.Client, secret string) (*Session, error) {
	if secret == "" || client.SessionLifetime == 0 {
		return nil, nil
	}
	var session Session
	found, err := s.openTicket(ctx, view, sessionID(secret), client.ID, &session)
	// The operator may have shortened the lifetime since.
	if !found || since(session.AuthTime) >= time.Duration(client.SessionLifetime) {
		return nil, err
	}
	return &session, nil
}

// openTicket takes a ticket that has been tampered with for none.
func (s *Service) openTicket(ctx context.Context, view *cluster.View, id, clientID string, content any) (found bool, err error) {
	ticket, err := s.Store.Ticket(ctx, id, clientID, now())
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

// Reuse finishes a new login from a session. It returns no code if the request calls for a fresh login.
func (l *Login) Reuse(ctx context.Context, session *Session) (code string, err error) {
	if session == nil || !l.satisfiedBy(session) {
		return "", nil
	}
	// Another replica's clock may be ahead of ours.
	session.Identity.Time = min(session.AuthTime, now()).Time()
	l.Attempt = &Attempt{Method: session.Method, Route: session.Route, Identity: session.Identity}
	if session.ACR != "" {
		// The token repeats the first acr, also where the level would allow a higher.
		l.Request.RequiredACR = []string{session.ACR}
	}
	if err := l.move(Approved); err != nil {
		return "", err
	}
	return l.newCode(), l.then(ctx, l.issue(session.Txn))
}

func (l *Login) satisfiedBy(session *Session) bool {
	req := &l.Request
	if l.Signs() || l.vet(session.Method, session.Identity) != nil || len(req.Connect) > 0 || !session.Ask.Wants().Has(req.Ask.Wants()) {
		return false
	}
	if !l.allowsRoute(session.Method, session.Route) || !sameApplication(l.Client, session.RedirectURI, session.Holder) {
		return false
	}
	// A time in the future is from a clock that is off by at least that much.
	if req.MaxAge != nil && since(session.AuthTime).Abs() >= time.Duration(*req.MaxAge)*time.Second {
		return false
	}
	acr, _ := l.service.Config.Methods[session.Method].ACRAt(session.Identity.Level, []string{session.ACR})
	return acr == session.ACR && (len(req.RequiredACR) == 0 || slices.Contains(req.RequiredACR, acr))
}
