package login

import (
	"context"
	"log/slog"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/seal"
	"portvakt/storage"
)

// reissueFor is how long a browser that lost its code on the way can have another.
const reissueFor = 5 * time.Minute

// A Result is what a browser takes away from a step.
type Result struct {
	Code string
	// Method is the id of the method that gave Code.
	Method string
	// Session is the secret of a new session, if the client has single sign-on.
	Session string
	// Carrier is the secret of a browser that brought an identity, but has yet to show that the login is its own.
	Carrier string
}

// Finish turns the identity that waits into a code, for the browser that began the login.
func (l *Login) Finish(ctx context.Context, by Bearer) (result Result, err error) {
	if !by.Own || !l.MayFinish(by.Carrier) {
		return result, ErrWrongPhase
	}
	// A signature leaves single sign-on as it was.
	if by.Session != "" && !l.Signs() {
		if err := l.confirm(ctx); err != nil {
			return result, err
		}
		// A login that has been overtaken removes no session, since it may be the one that it gave.
		if err := l.service.Store.DeleteTicketFor(ctx, sessionID(by.Session), &l.row); err != nil {
			return result, err
		}
	}
	if l.Client.SessionLifetime > 0 && !l.Signs() {
		result.Session = seal.NewSecret()
		ticket, err := l.newSession(result.Session)
		if err != nil {
			return result, err
		}
		l.due.writes = append(l.due.writes, ticket)
	}
	result.Code, result.Method = l.newCode(), l.Attempt.Method
	return result, l.then(ctx, l.issue(""))
}

// issue turns the identity into a grant, and makes its record. session, if set, is the txn of the login that is reused.
func (l *Login) issue(session string) error {
	if err := l.move(Issued); err != nil {
		return err
	}
	grant, err := l.newGrant()
	if err != nil {
		return err
	}
	entry, proof := l.describe(audit.Success)
	entry.ACR = grant.ACR
	if session != "" {
		entry.Outcome, entry.Detail, proof = audit.Session, "reuses "+session, audit.Proof{}
	}
	l.row.Person, l.row.Method = entry.Person, entry.Method
	l.Deadline, l.Expires = after(reissueFor), after(reissueFor+l.service.Config.Lifetimes.Code)
	chosen := l.Attempt.Method
	l.Grant, l.Attempt = grant, nil
	l.forgetPerson()
	return l.conclude(chosen, entry, proof, slog.LevelInfo, slog.String("amr", grant.AMR))
}

// MayReissue reports whether the browser can have another code: not for long, and not once it has logged out.
func (l *Login) MayReissue(ctx context.Context) (bool, error) {
	if l.Phase != Issued || now() >= l.Deadline || !l.stillGranted() {
		return false, nil
	}
	var loggedOut storage.Millis
	_, err := l.service.openTicket(ctx, l.view, logoutID(l.Browser), "", &loggedOut)
	return err == nil && loggedOut < plus(l.Deadline, -reissueFor-clockSlack), err
}

// Reissue replaces a code that was never redeemed. Only its hash is kept, so the first cannot be given again.
func (l *Login) Reissue(ctx context.Context) (string, error) {
	may, err := l.MayReissue(ctx)
	if err != nil {
		return "", err
	}
	if !may {
		return "", ErrWrongPhase
	}
	return l.newCode(), l.commit(ctx)
}
