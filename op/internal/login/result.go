package login

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

var (
	// ErrUnverified is a return that does not prove that it ends this login, which stays as it was.
	ErrUnverified = errors.New("the return is not this login's")
	// ErrTryAgain is a return that could not be checked just now, and can be brought again.
	ErrTryAgain = errors.New("the upstream did not answer")
)

// A Bearer is the browser that brings a return, or comes for an identity that waits.
type Bearer struct {
	// Own says that it is the browser that began the login.
	Own bool
	// Carrier and Session are the secrets of these kinds that it holds, if any.
	Carrier, Session string
}

// Return reads what a browser brought back from the upstream. The login's own browser gets its code at once.
// For any other, as when a cross-site POST has dropped the cookie, the identity is held for
// a browser that has both the login's secret and the Carrier in the Result.
func (l *Login) Return(ctx context.Context, ret upstream.Return, by Bearer) (Result, error) {
	presumed := l.presumed != nil
	result, err := l.takeReturn(ctx, ret, by)
	if !presumed || !errors.Is(err, storage.ErrStale) {
		return result, err
	}
	current, err := l.service.Load(ctx, l.view, l.row.ID)
	if err != nil {
		return Result{}, err
	}
	*l = *current
	return l.takeReturn(ctx, ret, by)
}

func (l *Login) takeReturn(ctx context.Context, ret upstream.Return, by Bearer) (Result, error) {
	if l.Phase != Away {
		return Result{}, ErrWrongPhase
	}
	identity, err := l.route().Redirector.Finish(ctx, l.Attempt.State, ret)
	if err != nil {
		if err := l.confirm(ctx); err != nil {
			return Result{}, err
		}
	}
	switch reason, ended := upstream.ReasonOf(err); {
	case ended && reason == upstream.Unverified:
		l.warn(ctx, "a return is refused", slog.Any("error", err))
		return Result{}, ErrUnverified
	case ended:
		return Result{}, l.then(ctx, l.fail(err))
	case err != nil:
		l.warn(ctx, "a return cannot be checked", slog.Any("error", err))
		return Result{}, ErrTryAgain
	}
	if err := l.accept(identity); err != nil || l.Phase != Approved {
		return Result{}, l.then(ctx, err)
	}
	if by.Own {
		return l.Finish(ctx, by)
	}
	carrier := seal.NewSecret()
	l.Attempt.Carrier = seal.Hash(carrier)
	return Result{Carrier: carrier}, l.commit(ctx)
}

// accept moves the login to Approved, or fails the attempt if the identity will not do.
func (l *Login) accept(identity *upstream.Identity) error {
	a := l.Attempt
	// The approval was between the start and now, whatever the upstream's clock says or if it says nothing.
	approved := now()
	if !identity.Time.IsZero() {
		approved = min(max(storage.At(identity.Time), a.Started), approved)
	}
	identity.Time = approved.Time()
	a.State, a.Redirect, a.Identity = nil, nil, identity
	l.row.Person, l.row.Method = l.personHash(), a.routeID()
	if err := l.vet(a.Method, identity); err != nil {
		return l.fail(err)
	}
	return l.move(Approved)
}

// vet fails unless the request allows this person, method and level. Upstreams check too, but none is relied on for it.
func (l *Login) vet(method string, identity *upstream.Identity) error {
	req := &l.Request
	if identity.Key == "" || identity.AMR == "" || !slices.Contains(req.Methods, method) {
		return upstream.Fail(upstream.Unverified, "the result names no person, or no method that the login allows")
	}
	if req.Sign != nil && (l.service.Config.Methods[method].Signer == nil || identity.Evidence.Signature == "") {
		return upstream.Fail(upstream.Unverified, "the result holds no signature")
	}
	if _, ok := l.service.Config.Methods[method].ACRAt(identity.Level, req.RequiredACR); !ok {
		return upstream.Fail(upstream.LevelTooLow, "level %d is not one that the login allows", identity.Level)
	}
	sub, _ := l.subjects(identity)
	switch {
	case sub == "" && l.Client.Subject == clients.NumberSubject:
		return upstream.Fail(upstream.Unknown, "the client has subject: nin, but the result has no identity number")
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
	switch l.Client.Subject {
	case clients.UpstreamSubject:
		return identity.UserID, open
	case clients.NumberSubject:
		return identity.Person.Number.Qualified(), open
	}
	return open, open
}

// CarriedBy reports whether the identity that waits was brought by the browser with this secret.
func (l *Login) CarriedBy(carrier string) bool {
	return l.Phase == Approved && seal.Matches(l.Attempt.Carrier, carrier)
}

// MayFinish reports whether the browser that began the login, having this secret, may have the identity that waits.
func (l *Login) MayFinish(carrier string) bool {
	return l.Phase == Approved && (l.Attempt.Carrier == nil || l.CarriedBy(carrier))
}

// Disown throws away an identity that was brought by another browser than began the login.
func (l *Login) Disown(ctx context.Context) error {
	if l.Phase != Approved {
		return ErrWrongPhase
	}
	return l.then(ctx, l.fail(errWrongBrowser()))
}

func errWrongBrowser() error {
	return upstream.Fail(upstream.WrongBrowser, "another browser brought the result than began the login")
}
