// Package grant gives a client what a login has earned: a code, tokens and their refreshes,
// and the same for a backchannel login (CIBA). All of it is kept in the login's own row.
package grant

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/subjects"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// ReissueWindow is how long a browser that lost its code on the way to the client can have another.
const ReissueWindow = 5 * time.Minute

// A Service issues and redeems grants.
type Service struct {
	Config *config.Config
	Store  *storage.Store
	Logins *login.Service
}

// Issue turns an approved login into a grant, and makes the attempt's audit record. The caller commits the login.
// sessionTxn, if set, is the txn of the earlier login whose session stands in for an approval.
func (s *Service) Issue(ctx context.Context, l *login.Login, sessionTxn string) error {
	if l.Phase != login.Approved {
		return login.ErrWrongPhase
	}
	// Subs may have been imported while the approval waited, so its checks are repeated. A session has just been checked.
	if sessionTxn == "" {
		if err := l.CheckNumberWasRequested(); err != nil {
			return fmt.Errorf("txn %s: %w", l.Txn, err)
		}
	}
	subject, err := l.Subject(ctx, l.Attempt.Identity)
	if err != nil {
		return err
	}
	if l.Request.Subject != "" && l.Request.Subject != subject.Sub {
		return fmt.Errorf("txn %s: the person's sub has changed since the approval, and is not the one that the login is for", l.Txn)
	}
	if err := l.Move(login.Issued); err != nil {
		return err
	}
	grant, err := newGrant(l, subject.Sub)
	if err != nil {
		return err
	}
	entry, proof := l.AuditRecord(audit.Success)
	entry.ACR = grant.ACR
	if sessionTxn != "" {
		entry.Outcome = audit.Session
		entry.Detail = "reuses " + sessionTxn
		proof = audit.Proof{}
	}
	if subject.Imported {
		entry.Detail = strings.TrimPrefix(entry.Detail+", "+subjects.AuditDetail, ", ")
	}
	if err := l.Audit(entry, proof, slog.String("amr", grant.AMR)); err != nil {
		return err
	}
	l.Row.Person = entry.Person
	l.Row.Method = entry.Method
	l.Deadline = millis.FromNow(ReissueWindow)
	l.Expires = millis.Add(l.Deadline, s.Config.Lifetimes.Code)
	l.Grant = grant
	l.Attempt = nil
	l.ForgetPerson()
	return nil
}

func newGrant(l *login.Login, sub string) (*login.Grant, error) {
	a, ask := l.Attempt, l.Request.Requested
	released, err := ask.Release(claims.Login{Identity: a.Identity, Method: a.Method}, l.Client.Profile == clients.Swedish)
	if err != nil {
		return nil, err
	}
	grant := &login.Grant{
		Subject:               sub,
		AMR:                   a.Identity.AMR,
		AuthTime:              storage.At(a.Identity.Time),
		Released:              released,
		SubjectKind:           subjectKind(l.Client),
		CredentialFingerprint: CredentialFingerprint(l.Client),
	}
	grant.APISubject = apiSubject(l, a.Identity, grant.Subject)
	grant.ACR, _ = l.Method().ACRAt(a.Identity.Level, l.Request.RequiredACR)
	if !l.HasBrowser() && len(l.Client.RedirectURIs) > 0 {
		grant.ClientRedirectURI = l.Client.RedirectURIs[0]
	}
	if a.Route != "" {
		grant.Chosen = a.Method
	}
	if slices.Contains(ask.Scopes, claims.SignScope) {
		grant.Signature = a.Identity.Evidence.Signature
	}
	return grant, nil
}

func subjectKind(c *clients.Client) string { return c.Subject + " " + c.Sector }

// StillAllowed reports whether the configuration that the login goes by would give its client its grant.
func (s *Service) StillAllowed(l *login.Login) bool {
	grant := l.Grant
	methods := []string{l.Row.Method}
	switch {
	case l.Row.Method == "":
		// The first release kept the method only in the audit record, which is gone. It was one of these.
		methods = l.Request.Methods
	case grant.Chosen != "" && l.Config().AllowsRoute(l.Client, grant.Chosen, l.Row.Method):
		methods = []string{grant.Chosen}
	}
	if len(l.Config().UsableMethods(l.Client, methods)) < len(methods) {
		return false
	}
	if grant.SubjectKind != "" && grant.SubjectKind != subjectKind(l.Client) {
		return false
	}
	givesACR := func(id string) bool {
		return slices.Contains(slices.Collect(maps.Values(l.Config().Methods[id].ACR)), grant.ACR)
	}
	if grant.ACR != "" && !slices.ContainsFunc(methods, givesACR) {
		return false
	}
	return IsSameApplication(l.Client, cmp.Or(l.Request.RedirectURI, grant.ClientRedirectURI), grant.CredentialFingerprint)
}

// An Access is what one token gives: the part of the grant that it was made for, and that its client may still have.
type Access struct {
	Scopes []string
	claims.Released
}

// accessTo narrows the login's grant to a token with these scopes, and adds the client's aliases of its claims.
func accessTo(l *login.Login, scopes []string) Access {
	granted := l.Request.Requested
	allowed := slices.DeleteFunc(slices.Clone(l.Client.Scopes), func(scope string) bool {
		return slices.Contains(granted.Scopes, scope) && !slices.Contains(scopes, scope)
	})
	narrowed := granted.Within(allowed)
	size := func(ask claims.RequestedClaims) int { return len(ask.Scopes) + len(ask.IDToken) + len(ask.Userinfo) }
	if size(narrowed) == size(granted) {
		return Access{narrowed.Scopes, l.Client.ClaimAliases.AddTo(l.Grant.Released)}
	}
	released := narrowed.Narrow(l.Grant.Released, l.Client.Profile == clients.Swedish)
	// The signature's claims go with the signing scope, which only the first access token has.
	if granted.Signs() && !narrowed.Signs() {
		released.Userinfo.DropSignature()
	}
	return Access{narrowed.Scopes, l.Client.ClaimAliases.AddTo(released)}
}
