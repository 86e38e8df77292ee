package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/subjects"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// Reuse finishes a new login from the first of sessions that meets its request. It returns no code if none does.
func (s *Service) Reuse(ctx context.Context, l *login.Login, sessions []*Session) (code string, err error) {
	if len(sessions) == 0 {
		return "", nil
	}
	// The caller's copy stays as it is, in case no session will do, or it ends before the login is stored.
	l = l.Clone()
	// A hidden method is not offered to an ordinary request, but a session that it has made is good for one.
	l.Request.Methods = slices.Concat(l.Request.Methods, s.Config.UsableMethods(l.Client, l.Request.StepUp.Hidden))
	session, err := s.firstThatSatisfies(ctx, sessions, l)
	if session == nil {
		return "", err
	}
	l.Row.FromSession = session.id
	// Another replica's clock may be ahead of ours.
	session.Identity.Time = min(session.AuthTime, millis.Now()).Time()
	l.Attempt = &login.Attempt{Method: session.Method, Route: session.Route, Identity: session.Identity}
	if session.ACR != "" && !choosesOwnACR(l) {
		// The token repeats the first acr, also where the level would allow a higher.
		l.Request.RequiredACR = []string{session.ACR}
	}
	if err := l.Move(login.Approved); err != nil {
		return "", err
	}
	var entries []storage.SessionClient
	if l.Client.TracksEntries() {
		entries, err = s.Store.SessionClients(ctx, []string{session.id}, nil)
		if err != nil {
			return "", err
		}
	}
	code, err = s.issue(ctx, l, session.id, entries, session.Txn)
	if err != nil {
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

// choosesOwnACR reports whether the login gets the acr that its own request and the session's level give,
// as a fresh login would. In a group, the session's first acr may have been another client's wish.
func choosesOwnACR(l *login.Login) bool { return l.Client.SessionGroup != "" }

// firstThatSatisfies returns nil if none of sessions gives all that a login's request asks for.
func (s *Service) firstThatSatisfies(ctx context.Context, sessions []*Session, l *login.Login) (*Session, error) {
	for _, session := range sessions {
		subject, err := l.Subject(ctx, session.Identity)
		// Someone else may want to log in, and a new login of this person records why it fails.
		if errors.Is(err, subjects.ErrUnusable) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if s.satisfies(session, subject.Sub, l) {
			return session, nil
		}
	}
	return nil, nil
}

// satisfies reports whether a session gives all that a login's request asks for. sub is its person's, at the login's client.
func (s *Service) satisfies(session *Session, sub string, l *login.Login) bool {
	req := &l.Request
	// Signing a text and connecting an attribute can only be done in the eID's app.
	if l.Signs() || len(req.Connect) > 0 {
		return false
	}
	// The record of a reuse would lead to the first login, which names the person.
	if l.IsTransient() {
		return false
	}
	if l.CheckIdentity(session.Method, session.Identity, sub) != nil || !l.AllowsRoute(session.Method, session.Route) {
		return false
	}
	// An ordinary method may give the acr of a step-up to only some people, so check that this session has reached it.
	if _, ok := s.Config.Methods[session.Method].ACRAt(session.Identity.Level, req.StepUp.ACR); !ok {
		return false
	}
	fetched := session.Requested.Wants() | session.FetchedForGroup
	if !fetched.Has(req.Requested.Wants()) || l.MayHideImportedSub(session.Identity, fetched) {
		return false
	}
	// A time in the future is from a clock that is off by at least that much.
	if req.MaxAge != nil && millis.Since(session.AuthTime).Abs() >= time.Duration(*req.MaxAge)*time.Second {
		return false
	}
	if choosesOwnACR(l) {
		// CheckIdentity has seen that the level gives an acr which the request allows. The login may have
		// been at another client, so the application is not compared: the operator has put both in the group.
		return true
	}
	if !grant.IsSameApplication(l.Client, session.RedirectURI, session.CredentialFingerprint) {
		return false
	}
	acr, _ := s.Config.Methods[session.Method].ACRAt(session.Identity.Level, []string{session.ACR})
	isAmong := func(wanted []string) bool { return len(wanted) == 0 || slices.Contains(wanted, acr) }
	return acr == session.ACR && isAmong(req.RequiredACR) && isAmong(req.StepUp.ACR)
}
