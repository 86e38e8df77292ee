package login

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

var (
	// ErrUnverified is a return that does not prove that it ends this login, which stays as it was.
	ErrUnverified = errors.New("the return is not this login's")
	// ErrTryAgain is a return that could not be checked just now, and can be brought again.
	ErrTryAgain = errors.New("the upstream did not answer")
)

// Return reads what a browser brought back from the upstream. own says that it is the browser that began the login.
//
// If so, an identity leaves the login Approved for Finish to store. Otherwise, as when a cross-site POST
// has dropped the cookie, it is held for a browser that has both the login's secret and the one returned.
func (l *Login) Return(ctx context.Context, ret upstream.Return, own bool) (carrier string, err error) {
	if l.Phase() != Away {
		return "", ErrWrongPhase
	}
	identity, err := l.Method().Redirector.Finish(ctx, l.Attempt.State, ret)
	switch reason, ended := upstream.ReasonOf(err); {
	case err != nil && l.recalled:
		// The return may be that of a later attempt, which another replica began.
		current, err := l.service.Load(ctx, l.view, l.row.ID)
		if err != nil {
			return "", err
		}
		*l = *current
		return l.Return(ctx, ret, own)
	case ended && reason == upstream.Unverified:
		l.warn(ctx, "a return is refused", slog.Any("error", err))
		return "", ErrUnverified
	case ended:
		return "", l.fail(ctx, err)
	case err != nil:
		l.warn(ctx, "a return cannot be checked", slog.Any("error", err))
		return "", ErrTryAgain
	case own:
		return "", l.accept(ctx, identity)
	}
	carrier = seal.NewSecret()
	return carrier, l.hold(ctx, identity, seal.Hash(carrier))
}

// accept leaves the login Approved but not stored, or else Failed.
func (l *Login) accept(ctx context.Context, identity *upstream.Identity) error {
	l.Attempt.State, l.Attempt.Identity = nil, identity
	l.row.Person = l.personHash()
	if err := l.vet(l.Attempt.Method, identity); err != nil {
		return l.fail(ctx, err)
	}
	return nil
}

// hold is accept for an identity that must wait for its browser.
func (l *Login) hold(ctx context.Context, identity *upstream.Identity, carrier []byte) error {
	if err := l.accept(ctx, identity); err != nil || l.Attempt.Identity == nil {
		return err
	}
	l.Attempt.Carrier = carrier
	return l.save(ctx)
}

// vet fails unless the request allows this person, method and level. Upstreams check too, but none is relied on for it.
func (l *Login) vet(method string, identity *upstream.Identity) error {
	req := &l.Request
	if identity.Key == "" || identity.AMR == "" || !slices.Contains(req.Methods, method) {
		return upstream.Fail(upstream.Unverified, "the result names no person, or no method that the login allows")
	}
	if _, ok := l.service.Config.Methods[method].ACRAt(identity.Level, req.RequiredACR); !ok {
		return upstream.Fail(upstream.LevelTooLow, "level %d is not one that the login allows", identity.Level)
	}
	sub, _ := l.subjects(identity)
	switch {
	case sub == "":
		return upstream.Fail(upstream.Unknown, "the client has subject: upstream, but the result has no user id")
	case req.Lock != (nin.Number{}) && identity.Person.Number != req.Lock:
		return upstream.Fail(upstream.WrongPerson, "the result lacks the number that the login is for")
	case req.Subject != "" && req.Subject != sub:
		return upstream.Fail(upstream.WrongPerson, "the result is not the sub that the login is for")
	}
	return nil
}

// subjects returns the client's sub for a person, and one that is safe to store in the clear.
func (l *Login) subjects(identity *upstream.Identity) (sub, open string) {
	open = l.view.Vault.Subject(identity.Key, l.Client.Sector)
	if l.Client.Subject == clients.UpstreamSubject {
		return identity.UserID, open
	}
	return open, open
}

// CarriedBy reports whether the identity that waits was brought by the browser with this secret.
func (l *Login) CarriedBy(carrier string) bool {
	return l.Phase() == Approved && seal.Matches(l.Attempt.Carrier, carrier)
}

// MayFinish reports whether the browser that began the login, having this secret, may have the identity that waits.
func (l *Login) MayFinish(carrier string) bool {
	return l.Phase() == Approved && (l.Attempt.Carrier == nil || l.CarriedBy(carrier))
}

// Disown throws away an identity that was brought by another browser than began the login.
func (l *Login) Disown(ctx context.Context) error {
	if l.Phase() != Approved {
		return ErrWrongPhase
	}
	return l.fail(ctx, upstream.Fail(upstream.WrongBrowser, "another browser brought the result than began the login"))
}
