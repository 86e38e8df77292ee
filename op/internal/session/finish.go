package session

import (
	"bytes"
	"context"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

// A Result is what a browser takes away from a login that has succeeded.
type Result struct {
	Code string
	// Method is the id of the method that the person chose.
	Method string
	// LoggedOut says that someone else was logged in at the browser, and that all their sessions have been ended.
	LoggedOut bool
	// Cookie, if set, is the browser's new cookie for the client's session.
	Cookie Cookie
}

// Finish turns the approval that waits into a code, for the browser that began the login.
// The caller must commit the login before it uses the Result.
func (s *Service) Finish(ctx context.Context, l *login.Login, browser Browser) (result Result, err error) {
	if !l.MayFinish(browser.HandoffSecret) {
		return Result{}, login.ErrWrongPhase
	}
	result.Method = l.Attempt.Method
	if l.Signs() {
		// A signature leaves single sign-on as it was, whoever signs.
		result.Code = s.Grants.NewCode(l)
		return result, s.Grants.Issue(l, "")
	}

	present, err := s.Present(ctx, l.View, browser)
	if err != nil {
		return Result{}, err
	}
	result.LoggedOut, err = s.hasAnotherPerson(ctx, l, browser, present)
	if err != nil {
		return Result{}, err
	}
	if result.LoggedOut {
		if err := s.logOut(ctx, l.View, browser, l.ID()); err != nil {
			return Result{}, err
		}
		present = Presence{}
	}

	cookie := browser.Session
	if l.Client.HasSessions() && !present.keepsStrongerSession(l, cookie) {
		cookie, err = beginSession(l, cookie, present)
		if err != nil {
			return Result{}, err
		}
		result.Cookie = cookie
	}
	result.Code, err = s.issue(l, cookie.sessionID(), present.entered, "")
	return result, err
}

// hasAnotherPerson reports whether the browser has a session, or an unfinished login with an approval, of anyone but the login's person.
func (s *Service) hasAnotherPerson(ctx context.Context, l *login.Login, browser Browser, present Presence) (bool, error) {
	// A person has one hash with their identity number, and another from each eID that gives none.
	hashes := [][]byte{l.PersonHash(), l.View.Vault.PersonHash(l.Attempt.Identity.Key)}
	for _, session := range present.sessions {
		if session.Identity.Key == l.Attempt.Identity.Key {
			hashes = append(hashes, session.person)
		}
	}
	isAnother := func(person []byte) bool {
		return person != nil && !slices.ContainsFunc(hashes, func(own []byte) bool { return bytes.Equal(own, person) })
	}
	if slices.ContainsFunc(present.people(), isAnother) {
		return true, nil
	}
	// An approval is left waiting only by a login that had an order, so no other browser costs a query.
	if !slices.ContainsFunc(browser.Orders, func(id string) bool { return id != l.ID() }) {
		return false, nil
	}
	unfinished, err := s.Store.LoginsOfBrowser(ctx, login.BrowserKeys(browser.Secrets))
	return slices.ContainsFunc(unfinished, func(other storage.BrowserLogin) bool { return isAnother(other.Person) }), err
}

// keepsStrongerSession reports whether the group's session has a higher level than the login, and so is not replaced by it.
// Otherwise one client's weak login would cost the person a new scan at the others.
func (p Presence) keepsStrongerSession(l *login.Login, cookie Cookie) bool {
	if l.Client.SessionGroup == "" {
		return false
	}
	return slices.ContainsFunc(p.sessions, func(session presentSession) bool {
		isOwn := session.id == cookie.sessionID() && session.isOpenedBy(cookie)
		return isOwn && strength(session.Identity.Level) > strength(l.Attempt.Identity.Level)
	})
}

// strength orders levels. Level 3 for a non-resident lies between levels 2 and 3.
func strength(level upstream.Level) float64 {
	if level == upstream.Level3NonResident {
		return 2.5
	}
	return float64(level)
}

// beginSession has the login's commit store a session, and returns its cookie. It takes the
// place of the same person's earlier session, and keeps its key so that a logout still finds its clients.
func beginSession(l *login.Login, earlier Cookie, present Presence) (Cookie, error) {
	key := seal.NewSecret()
	if earlier != "" && present.has(earlier.sessionID()) {
		key, _ = earlier.parts()
	}
	cookie := newCookie(key)
	lifetime := longestLifetime(l.View, l.Client)
	if lifetime == 0 {
		return cookie, nil
	}
	ticket, err := newTicket(l, cookie, lifetime)
	if err != nil {
		return "", err
	}
	l.AddWrite(ticket)
	return cookie, nil
}

// isListed reports whether a session must remember that the client was entered. A session of its own says that by itself.
func isListed(client *clients.Client) bool {
	return client.SessionGroup != "" || client.BackchannelLogoutURI != ""
}

// issue gives an approved login its code and its grant, and notes that its client was entered in the session.
// entered holds the clients that are noted already. sessionTxn is set if the session stands in for an approval.
func (s *Service) issue(l *login.Login, sessionID string, entered []storage.SessionClient, sessionTxn string) (code string, err error) {
	var sid string
	if isListed(l.Client) {
		row, err := enter(l, sessionID, entered)
		if err != nil {
			return "", err
		}
		l.AddWrite(row)
		if l.Client.BackchannelLogoutURI != "" {
			sid = row.ID
		}
	}
	code = s.Grants.NewCode(l)
	if err := s.Grants.Issue(l, sessionTxn); err != nil {
		return "", err
	}
	l.Grant.SID = sid
	return code, nil
}

// enter returns the row that says that the login's client was entered in a session.
// Its id is random, so that two clients cannot tell from their sid that they have the same visitor.
func enter(l *login.Login, sessionID string, entered []storage.SessionClient) (storage.SessionClient, error) {
	row := storage.SessionClient{
		ID: seal.NewSecret(), SessionID: sessionID, ClientID: l.Client.ID,
		Person: l.PersonHash(), Method: l.Attempt.RouteID(), ExpiresAt: millis.FromNow(LogoutReach),
	}
	for _, earlier := range entered {
		if earlier.SessionID == sessionID && earlier.ClientID == l.Client.ID {
			row.ID = earlier.ID
		}
	}
	if l.Client.BackchannelLogoutURI == "" {
		return row, nil
	}
	var err error
	row.Sealed, err = l.View.Vault.SealRow(vault.SessionClientRow(row), logoutContent{Subject: l.Subject(l.Attempt.Identity)})
	return row, err
}

// MayReissue reports whether the browser can have another code: not for long, and not once it has logged out.
func (s *Service) MayReissue(l *login.Login) bool {
	// A row from an earlier release does not name its browser, so a logout would not have found it.
	return l.Phase == login.Issued && millis.Now() < l.Deadline && l.Row.Browser != "" && s.Grants.StillAllowed(l)
}

// Reissue replaces a code that was never redeemed. Only its hash is kept, so the first cannot be given again.
func (s *Service) Reissue(ctx context.Context, l *login.Login) (string, error) {
	if !s.MayReissue(l) {
		return "", login.ErrWrongPhase
	}
	code := s.Grants.NewCode(l)
	if err := l.Commit(ctx); err != nil {
		return "", err
	}
	return code, nil
}
