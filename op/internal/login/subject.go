package login

import (
	"cmp"
	"context"
	"errors"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/internal/subjects"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// A Subject is the sub that a client knows a person by.
type Subject struct {
	// Sub is empty if the identity lacks what it is made from.
	Sub string
	// Imported says that Sub is from `op subjects import`.
	Imported bool
}

// Subject returns a person's sub at the login's client. A transient sub is new at each call, and only the grant keeps it.
func (l *Login) Subject(ctx context.Context, identity *upstream.Identity) (Subject, error) {
	return l.service.SubjectAt(ctx, l.Client, identity)
}

// SubjectAt is Login.Subject for any client. It makes a query only if the client has imported subs.
func (s *Service) SubjectAt(ctx context.Context, client *clients.Client, identity *upstream.Identity) (Subject, error) {
	if client.Subject == clients.TransientSubject {
		return Subject{Sub: seal.NewSecret()}, nil
	}
	// A login's own View can be from before a long call to the vendor, and an import counts on every replica within seconds.
	view, err := s.Views.FreshView(ctx)
	if err != nil {
		return Subject{}, err
	}
	own := ownSubject(view, client, identity)
	imported, err := subjects.Find(ctx, s.Store, view, client.ID, identity.Person.Number, own)
	return Subject{Sub: cmp.Or(imported, own), Imported: imported != ""}, err
}

// ownSubject returns the sub of a person who has no imported one.
func ownSubject(view *cluster.View, client *clients.Client, identity *upstream.Identity) string {
	switch client.Subject {
	case clients.UpstreamSubject:
		return identity.UserID
	case clients.NumberSubject:
		return identity.Person.Number.Qualified()
	}
	return view.Vault.Subject(identity.Key, client.Sector)
}

// subjectWants returns what must be fetched from the eID service to find a person's imported sub at a client.
func subjectWants(view *cluster.View, client *clients.Client) upstream.Wants {
	if client.Subject != clients.TransientSubject && subjects.HasAny(view, client.ID) {
		return upstream.WantNumber
	}
	return 0
}

// MayHideImportedSub reports whether an identity may lack its number only because the eID service was not asked for it,
// as in a login from before the client's first import. fetched is what the service was asked for.
func (l *Login) MayHideImportedSub(identity *upstream.Identity, fetched upstream.Wants) bool {
	return identity.Person.Number == nin.Number{} && !fetched.Has(subjectWants(l.View, l.Client))
}

// CheckNumberWasRequested fails if MayHideImportedSub is true of the attempt's identity.
func (l *Login) CheckNumberWasRequested() error {
	a := l.Attempt
	if l.MayHideImportedSub(a.Identity, l.Request.Requested.Wants()|a.FetchedForGroup|a.FetchedForSub) {
		return errors.New("the attempt began before the client had imported subs, and did not ask for the identity number")
	}
	return nil
}

// checkApproval returns the *upstream.Failure for which the attempt's identity will not do, or nil if it will.
// Any other error is from the database, and says nothing of the identity.
func (l *Login) checkApproval(ctx context.Context) error {
	a := l.Attempt
	if err := l.CheckNumberWasRequested(); err != nil {
		return upstream.Fail(upstream.Unknown, "%w", err)
	}
	subject, err := l.Subject(ctx, a.Identity)
	if errors.Is(err, subjects.ErrUnusable) {
		return upstream.Fail(upstream.Unknown, "%w", err)
	}
	if err != nil {
		return err
	}
	return l.CheckIdentity(a.Method, a.Identity, subject.Sub)
}
