package login

import (
	"context"
	"log/slog"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/storage"
)

// reissueFor is how long a browser that lost its code on the way can have another.
const reissueFor = 5 * time.Minute

// A Grant is what a client learns of a login that succeeded. It is stored under these JSON names.
type Grant struct {
	Subject  string         `json:"sub"`
	AMR      string         `json:"amr"`
	ACR      string         `json:"acr,omitempty"`
	AuthTime storage.Millis `json:"auth_time"`
	claims.Released
}

// A Result is what the browser takes away from a login.
type Result struct {
	Code string
	// Session is the secret of a new session, if the client has single sign-on.
	Session string
}

// Finish turns the identity that waits into a code. The caller has seen that the browser is the one that began the login.
func (l *Login) Finish(ctx context.Context, carrier string) (result Result, err error) {
	if !l.MayFinish(carrier) {
		return result, ErrWrongPhase
	}
	authTime := l.authTime()
	var with []storage.Write
	if l.Client.SessionLifetime > 0 {
		result.Session = seal.NewSecret()
		ticket, err := l.newSession(result.Session, authTime)
		if err != nil {
			return result, err
		}
		with = append(with, ticket)
	}
	result.Code = l.newCode()
	return result, l.issue(ctx, authTime, "", with...)
}

// authTime is when the person approved, as far as the upstream's clock can be believed.
func (l *Login) authTime() storage.Millis {
	if approved := l.Attempt.Identity.Time; !approved.IsZero() {
		return min(max(storage.At(approved), l.Attempt.Started), now())
	}
	return now()
}

// issue stores the grant and its audit record. session, if set, is the txn of the login that is reused.
func (l *Login) issue(ctx context.Context, authTime storage.Millis, session string, with ...storage.Write) error {
	identity := l.Attempt.Identity
	grant := &Grant{AMR: identity.AMR, AuthTime: authTime}
	grant.Subject, _ = l.subjects(identity)
	grant.ACR, _ = l.Method().ACRAt(identity.Level, l.Request.RequiredACR)
	var err error
	grant.Released, err = l.Request.Ask.Release(claims.Login{Identity: identity, Method: l.Attempt.Method}, l.Client.Profile == clients.Swedish)
	if err != nil {
		return err
	}
	entry, err := l.auditRecord(audit.Success)
	if err != nil {
		return err
	}
	entry.ACR = grant.ACR
	if session != "" {
		entry.Outcome, entry.Detail, entry.Sealed = audit.Session, "reuses "+session, nil
	}
	l.row.Stage, l.row.Person = storage.Issued, entry.Person
	l.Deadline, l.row.ExpiresAt = after(reissueFor), after(reissueFor+l.service.Config.Lifetimes.Code)
	l.Grant, l.Attempt = grant, nil
	l.forgetPerson()
	return l.conclude(ctx, entry, slog.LevelInfo, slog.String("amr", grant.AMR), with...)
}

func (l *Login) newCode() string {
	code := l.row.ID + seal.NewSecret()
	l.row.Code = storage.Code{
		Hash:    seal.Hash(code),
		Binding: codeBinding(l.Request.RedirectURI, l.Request.Challenge),
		Expires: after(l.service.Config.Lifetimes.Code),
	}
	return code
}

// Reissue replaces a code that was never redeemed. Only its hash is kept, so the first cannot be given again.
func (l *Login) Reissue(ctx context.Context) (string, error) {
	if l.Phase() != Issued {
		return "", ErrWrongPhase
	}
	code := l.newCode()
	return code, l.save(ctx)
}
