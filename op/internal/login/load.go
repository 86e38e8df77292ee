package login

import (
	"context"
	"errors"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// maxRaces bounds how often a step looks again after a rival has won.
const maxRaces = 20

// untilWon repeats a step, which must load the login itself, while rivals get there first.
func untilWon[T any](step func() (T, error)) (result T, err error) {
	for range maxRaces {
		if result, err = step(); !errors.Is(err, storage.ErrStale) {
			break
		}
	}
	return result, err
}

// Load reads a login, and first takes any step that the clock or the operator has made due.
// It fails with storage.ErrNotFound if there is none, or if its client may no longer have it.
func (s *Service) Load(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	return s.load(ctx, view, id, source{s.Store.Login, unseal})
}

// A source is a way to read a row and to open it.
type source struct {
	read   func(ctx context.Context, id string) (*storage.Login, error)
	unseal func(*vault.Vault, *storage.Login) (record, error)
}

func unseal(v *vault.Vault, row *storage.Login) (r record, err error) {
	err = v.OpenRow(vault.LoginRow(row), row.Sealed, &r)
	return r, err
}

func (s *Service) load(ctx context.Context, view *cluster.View, id string, from source) (*Login, error) {
	return untilWon(func() (*Login, error) {
		l, err := s.readFrom(ctx, view, id, from)
		if err != nil {
			return nil, err
		}
		return l, l.catchUp(ctx)
	})
}

func (s *Service) read(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	return s.readFrom(ctx, view, id, source{s.Store.Login, unseal})
}

func (s *Service) readFrom(ctx context.Context, view *cluster.View, id string, from source) (*Login, error) {
	if len(id) != idLength || !isURLSafe(id) {
		return nil, storage.ErrNotFound
	}
	row, err := from.read(ctx, id)
	if err != nil {
		return nil, err
	}
	l := s.open(view, row, from.unseal)
	if !l.usable() {
		return nil, storage.ErrNotFound
	}
	return l, nil
}

func (l *Login) usable() bool {
	return l != nil && now() < l.Expires && (!l.hasBrowser() || l.Family != nil || l.Client.AllowsRedirect(l.Request.RedirectURI))
}

// open returns nil for a row that has been tampered with, or whose client is gone.
func (s *Service) open(view *cluster.View, row *storage.Login, by func(*vault.Vault, *storage.Login) (record, error)) *Login {
	l := &Login{Client: view.Clients.Get(row.ClientID), service: s, view: view, row: *row}
	var err error
	if l.record, err = by(view.Vault, row); err != nil {
		s.Config.Log.Error("a login is refused", "error", err)
		return nil
	}
	if l.Client == nil {
		return nil
	}
	return l
}

func (l *Login) catchUp(ctx context.Context) error {
	if !l.Open() {
		return nil
	}
	l.Request.Methods = l.service.Config.Usable(l.Client, l.Request.Methods)
	if l.Request.Ask.SignsBeyond(l.Client.Scopes) {
		return l.then(ctx, l.end(Abandoned, upstream.Rejected))
	}
	if l.Signs() {
		// The operator may have given a method's id to a service that does not sign.
		l.Request.Methods = slices.DeleteFunc(l.Request.Methods, func(id string) bool { return l.service.Config.Methods[id].Signer == nil })
	}
	l.Request.Ask = l.Request.Ask.Within(l.Client.Scopes)
	switch {
	case now() >= l.Deadline:
		return l.then(ctx, l.end(upstream.Timeout, upstream.Timeout))
	case l.Attempt == nil || l.allowsRoute(l.Attempt.Method, l.Attempt.Route):
		return nil
	// The operator has taken the method or its fallback away since the attempt began.
	case l.hasBrowser():
		return l.then(ctx, l.backToChoice())
	}
	return l.then(ctx, l.end(Abandoned, upstream.Timeout))
}

// Resume finds the login that a browser with one of these secrets began by a request that works only once.
// It returns nil if there is none.
func (s *Service) Resume(ctx context.Context, view *cluster.View, client *clients.Client, secrets []string, once string) (*Login, error) {
	for _, secret := range secrets {
		if l, err := s.Load(ctx, view, resumableID(client.ID, secret, once)); !errors.Is(err, storage.ErrNotFound) {
			return l, err
		}
	}
	return nil, nil
}
