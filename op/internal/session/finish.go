package session

import (
	"context"

	"portvakt/internal/seal"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
)

// A BrowserProof is what the browser that began a login shows when it comes for the approval.
type BrowserProof struct {
	// HandoffSecret and SessionSecret are from its cookies, and are empty if it has none.
	HandoffSecret, SessionSecret string
}

// A Result is what a browser takes away from a login that has succeeded.
type Result struct {
	Code string
	// Method is the id of the method that the person chose.
	Method string
	// SessionSecret is that of a new session, if the client has single sign-on.
	SessionSecret string
}

// Finish turns the approval that waits into a code, for the browser that began the login. It replaces
// that browser's session, if it has one. The caller must commit the login before it uses the Result.
func (s *Service) Finish(ctx context.Context, l *login.Login, proof BrowserProof) (Result, error) {
	if !l.MayFinish(proof.HandoffSecret) {
		return Result{}, login.ErrWrongPhase
	}
	result := Result{Method: l.Attempt.Method}
	// A signature leaves single sign-on as it was.
	if proof.SessionSecret != "" && !l.Signs() {
		// Nothing is deleted if another request has finished this login first, since the session may be the one that it gave.
		if err := s.Store.DeleteTicketFor(ctx, ticketID(proof.SessionSecret), &l.Row); err != nil {
			return Result{}, err
		}
	}
	if l.Client.SessionLifetime > 0 && !l.Signs() {
		result.SessionSecret = seal.NewSecret()
		ticket, err := newTicket(l, result.SessionSecret)
		if err != nil {
			return Result{}, err
		}
		l.AddWrite(ticket)
	}
	result.Code = s.Grants.NewCode(l)
	return result, s.Grants.Issue(l, "")
}

// MayReissue reports whether the browser can have another code: not for long, and not once it has logged out.
func (s *Service) MayReissue(ctx context.Context, l *login.Login) (bool, error) {
	if l.Phase != login.Issued || millis.Now() >= l.Deadline || !s.Grants.StillAllowed(l) {
		return false, nil
	}
	loggedOut, err := s.lastLogout(ctx, l)
	if err != nil {
		return false, err
	}
	issued := millis.Add(l.Deadline, -grant.ReissueWindow)
	return loggedOut < millis.Add(issued, -clockSkew), nil
}

// Reissue replaces a code that was never redeemed. Only its hash is kept, so the first cannot be given again.
func (s *Service) Reissue(ctx context.Context, l *login.Login) (string, error) {
	may, err := s.MayReissue(ctx, l)
	if err != nil {
		return "", err
	}
	if !may {
		return "", login.ErrWrongPhase
	}
	code := s.Grants.NewCode(l)
	if err := l.Commit(ctx); err != nil {
		return "", err
	}
	return code, nil
}
