package session

import (
	"bytes"
	"context"
	"slices"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/grant"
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
	// Cookie, if set, is the browser's new cookie for the session of CookieOwner: the client, or its group.
	Cookie      Cookie
	CookieOwner string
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
		return result, s.Grants.Issue(ctx, l, "")
	}
	var state BrowserState
	state, result.LoggedOut, err = s.logOutOthers(ctx, l, browser)
	if err != nil {
		return Result{}, err
	}
	if l.Client.HasSessions() {
		result.CookieOwner, result.Cookie, err = beginSession(l, browser, state)
		if err != nil {
			return Result{}, err
		}
	}
	result.Code, err = s.issue(ctx, l, result.Cookie.sessionID(), state.entries, "")
	return result, err
}

// logOutOthers ends what anyone but the login's person has left in the browser. It returns
// the sessions that remain, and reports whether another person's were ended.
func (s *Service) logOutOthers(ctx context.Context, l *login.Login, browser Browser) (state BrowserState, loggedOut bool, err error) {
	// A browser that was new when the login began, and has no session, costs no query.
	if browser.Sessions == nil && !l.ReturningBrowser {
		return state, false, nil
	}
	if browser.Sessions != nil || l.View.Clients.TracksEntries() {
		state, err = s.StateOf(ctx, l.View, browser)
		if err != nil {
			return state, false, err
		}
	}
	// A person has one hash with their identity number, and another from each eID that gives none.
	person, personKey := l.PersonHash(), l.View.Vault.PersonHash(l.Attempt.Identity.Key)
	if state.hasAnotherPerson(l.View, person, personKey) {
		// Only the sessions that were just read are ended. A repeat of this request may have begun the new one already.
		if err := s.Store.EndSessions(ctx, state.sessionIDs()); err != nil {
			return state, false, err
		}
		return BrowserState{}, true, s.endLogins(ctx, l.View, browser, l.ID())
	}
	unfinished, err := s.Store.LoginsOfBrowser(ctx, login.BrowserKeys(browser.Secrets))
	if err != nil {
		return state, false, err
	}
	isAnothers := func(other storage.BrowserLogin) bool {
		return other.Person != nil && !bytes.Equal(other.Person, person) && !bytes.Equal(other.Person, personKey)
	}
	if slices.ContainsFunc(unfinished, isAnothers) {
		err = s.endLogins(ctx, l.View, browser, l.ID())
	}
	return state, false, err
}

// beginSession has the login's commit store a session, and returns whose it is and its cookie. It takes the
// place of the same person's earlier session, and keeps its key so that the clients keep their sid.
func beginSession(l *login.Login, browser Browser, state BrowserState) (owner string, cookie Cookie, err error) {
	owner, earlier, lifetime := l.Client.ID, browser.Own, l.Client.SessionLifetime
	if l.Client.SessionGroup != "" && mayReplaceGroupSession(l, state.session(browser.Group)) {
		owner, earlier = l.Client.GroupOwner(), browser.Group
		for _, member := range l.View.Clients.Group(l.Client.SessionGroup) {
			lifetime = max(lifetime, member.SessionLifetime)
		}
	}
	key := seal.NewSecret()
	if earlier != "" && slices.Contains(state.sessionIDs(), earlier.sessionID()) {
		key, _ = earlier.parts()
	}
	cookie = newCookie(key)
	if lifetime == 0 {
		return owner, cookie, nil
	}
	ticket, err := newTicket(l, owner, cookie, time.Duration(lifetime))
	if err != nil {
		return "", "", err
	}
	l.AddWrite(ticket)
	return owner, cookie, nil
}

// mayReplaceGroupSession is false if the group would lose by that: its session has a higher level than the login,
// or the same level by a method that this client does not take. current may be nil.
func mayReplaceGroupSession(l *login.Login, current *Session) bool {
	if current == nil {
		return true
	}
	weakestFirst := []upstream.Level{upstream.NoLevel, upstream.Level2, upstream.Level3NonResident, upstream.Level3, upstream.Level4}
	had, has := slices.Index(weakestFirst, current.Identity.Level), slices.Index(weakestFirst, l.Attempt.Identity.Level)
	return has > had || has == had && slices.Contains(l.Client.Methods, current.Method)
}

// issue gives an approved login its code and its grant, and notes that its client was entered in the session.
// entries holds what is noted already. sessionTxn is set if the session stands in for an approval.
func (s *Service) issue(
	ctx context.Context, l *login.Login, sessionID string, entries []storage.SessionClient, sessionTxn string,
) (code string, err error) {
	// The entry is made from the attempt, which Issue drops.
	var entry storage.SessionClient
	if l.Client.TracksEntries() {
		entry = newEntry(l, sessionID, entries)
	}
	code = s.Grants.NewCode(l)
	if err := s.Grants.Issue(ctx, l, sessionTxn); err != nil {
		return "", err
	}
	if l.Client.BackchannelLogoutURI != "" {
		l.Grant.SID = entry.ID
		content := logoutContent{
			Subject: l.Grant.Subject, RedirectURI: l.Request.RedirectURI, CredentialFingerprint: grant.CredentialFingerprint(l.Client),
		}
		entry.Sealed, err = l.View.Vault.SealRow(vault.SessionClientRow(entry), content)
		if err != nil {
			return "", err
		}
	}
	if l.Client.TracksEntries() {
		l.AddWrite(entry)
	}
	return code, nil
}

// newEntry returns the row that says that the person has entered the login's client in a session.
// Its id is random, so that two clients cannot tell from their sid that they have the same visitor.
func newEntry(l *login.Login, sessionID string, entries []storage.SessionClient) storage.SessionClient {
	a := l.Attempt
	entry := storage.SessionClient{
		ID: seal.NewSecret(), SessionID: sessionID, ClientID: l.Client.ID, Browser: seal.Text(l.Browser),
		Person: l.PersonHash(), PersonKey: l.View.Vault.PersonHash(a.Identity.Key), Method: a.RouteID(),
		ExpiresAt: millis.FromNow(LogoutReach),
	}
	for _, earlier := range entries {
		if earlier.SessionID == sessionID && earlier.ClientID == l.Client.ID {
			entry.ID = earlier.ID
		}
	}
	return entry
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
