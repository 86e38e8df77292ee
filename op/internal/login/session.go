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
	"portvakt/storage"
	"portvakt/upstream"
)

// A Session is a login that one client may reuse. It is stored, sealed, under these JSON names.
type Session struct {
	Txn      string             `json:"txn"`
	Subject  string             `json:"sub"`
	Method   string             `json:"method"`
	ACR      string             `json:"acr,omitempty"`
	AuthTime storage.Millis     `json:"auth_time"`
	Identity *upstream.Identity `json:"identity"`
	// Ask tells what was fetched.
	Ask claims.Ask `json:"ask"`
}

func sessionID(secret string) string { return seal.Text(seal.Hash("session", secret)) }

func (l *Login) newSession(secret string, authTime storage.Millis) (ticket storage.Ticket, err error) {
	session := Session{Txn: l.Txn, Method: l.Attempt.Method, AuthTime: authTime, Identity: l.Attempt.Identity, Ask: l.Request.Ask}
	session.Subject, _ = l.subjects(session.Identity)
	session.ACR, _ = l.Method().ACRAt(session.Identity.Level, l.Request.RequiredACR)
	ticket = storage.Ticket{
		ID: sessionID(secret), ClientID: l.Client.ID, Person: l.personHash(),
		ExpiresAt: storage.At(authTime.Time().Add(time.Duration(l.Client.SessionLifetime))),
	}
	ticket.Sealed, err = l.view.Vault.SealJSON(storage.Tickets, ticket.ID, session)
	return ticket, err
}

// Session returns a client's live session, or nil.
func (s *Service) Session(ctx context.Context, view *cluster.View, client *clients.Client, secret string) (*Session, error) {
	if secret == "" || client.SessionLifetime == 0 {
		return nil, nil
	}
	id := sessionID(secret)
	sealed, err := s.Store.Ticket(ctx, id, client.ID, now())
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var session Session
	// The operator may have shortened the lifetime since.
	if err := view.Vault.UnsealJSON(storage.Tickets, id, sealed, &session); err != nil || since(session.AuthTime) >= time.Duration(client.SessionLifetime) {
		return nil, err
	}
	return &session, nil
}

// EndSession removes a session, if it is there.
func (s *Service) EndSession(ctx context.Context, secret string) error {
	return s.Store.DeleteTicket(ctx, sessionID(secret))
}

// Supersede removes the session that this login is about to replace. A login that
// has been overtaken removes none, since the session may be the one that it gave.
func (l *Login) Supersede(ctx context.Context, secret string) error {
	return l.service.Store.DeleteTicketFor(ctx, sessionID(secret), &l.row)
}

// Reuse finishes a new login from a session. It returns no code if the request calls for a fresh login.
func (l *Login) Reuse(ctx context.Context, session *Session) (code string, err error) {
	if session == nil || !l.satisfiedBy(session) {
		return "", nil
	}
	l.Attempt = &Attempt{Method: session.Method, Identity: session.Identity}
	if session.ACR != "" {
		// The token repeats the first acr, also where the level would allow a higher.
		l.Request.RequiredACR = []string{session.ACR}
	}
	code = l.newCode()
	return code, l.issue(ctx, session.AuthTime, session.Txn)
}

func (l *Login) satisfiedBy(session *Session) bool {
	req := &l.Request
	if l.vet(session.Method, session.Identity) != nil || len(req.Connect) > 0 || !session.Ask.Wants().Has(req.Ask.Wants()) {
		return false
	}
	if req.MaxAge != nil && since(session.AuthTime) >= time.Duration(*req.MaxAge)*time.Second {
		return false
	}
	acr, _ := l.service.Config.Methods[session.Method].ACRAt(session.Identity.Level, []string{session.ACR})
	return acr == session.ACR && (len(req.RequiredACR) == 0 || slices.Contains(req.RequiredACR, acr))
}
