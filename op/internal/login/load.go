package login

import (
	"context"
	"errors"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/vault"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// Load reads a login for a request, and first takes any step that the clock or the operator has made due.
// It fails with storage.ErrNotFound if there is none, or if its client may no longer have it.
func (s *Service) Load(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	return RetryOnConflict(func() (*Login, error) {
		l, err := s.Find(ctx, view, id)
		if err != nil {
			return nil, err
		}
		return l, l.commitOverdue(ctx)
	})
}

// LoadKnown is Load for a caller that only shows how an order stands. If this replica's watcher
// follows the order, it knows that already, and the database is not asked.
func (s *Service) LoadKnown(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	if known := s.Watchers.Known(id); known != nil {
		if l := known.In(view); l.isAvailable() {
			return l, nil
		}
	}
	return s.Load(ctx, view, id)
}

// Find is Load for a caller that deals in codes and tokens. It takes no step.
func (s *Service) Find(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	l, err := s.Read(ctx, view, id)
	if err != nil {
		return nil, err
	}
	if !l.isAvailable() {
		return nil, storage.ErrNotFound
	}
	return l, nil
}

// Read returns a login even if it has expired or its client is gone, since its attempt may still need a record.
// It fails with storage.ErrNotFound if there is no row, or if the row has been tampered with, and with
// ErrOtherConfiguration if this replica must leave the login to another.
func (s *Service) Read(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	if len(id) != IDLength || !IsURLSafe(id) {
		return nil, storage.ErrNotFound
	}
	row, err := s.Store.Login(ctx, id)
	if err != nil {
		return nil, err
	}
	l, err := s.unseal(view, row)
	if err != nil {
		return nil, err
	}
	if s.Generations != nil && millis.Now() < l.Expires {
		l.lacksConfiguration, err = s.Generations.lookFor(ctx, &l.Record)
		if err != nil {
			return nil, err
		}
	}
	l.useView(view)
	if l.LacksConfiguration() && !l.canGoOn() {
		return nil, ErrOtherConfiguration
	}
	return l, nil
}

// unseal returns the login in a row. The caller must call its useView.
func (s *Service) unseal(view *cluster.View, row *storage.Login) (*Login, error) {
	l := &Login{Row: *row, service: s}
	if err := view.Vault.OpenRow(vault.LoginRow(row), row.Sealed, &l.Record); err != nil {
		s.Config.Log.Error("a login is refused", "error", err)
		return nil, storage.ErrNotFound
	}
	l.Row.Sealed = nil
	return l, nil
}

// In returns a copy of the login that goes by the keys and the clients in view.
func (l *Login) In(view *cluster.View) *Login {
	clone := l.Clone()
	clone.useView(view)
	return clone
}

// bind has the login go by service's configuration and by client, which is nil if it is gone. It narrows an open
// login's request to what they allow.
func (l *Login) bind(view *cluster.View, service *Service, client *clients.Client) {
	l.View = view
	l.service = service
	l.Client = client
	l.hasClient = client != nil
	if l.Client == nil {
		// A client that is gone is allowed nothing, but its id is needed for the audit record.
		l.Client = &clients.Client{ID: l.Row.ClientID}
	}
	if !l.Phase.Open() {
		return
	}
	cfg, req := l.service.Config, &l.Request
	req.Methods = cfg.UsableMethods(l.Client, req.Methods)
	if req.Requested.HasForbiddenSigningScope(l.Client.Scopes) {
		// The login must end. Dropping the scope would turn a signature into a plain login.
		return
	}
	if req.Requested.Signs() {
		// The operator may have given a method's id to a service that does not sign.
		req.Methods = slices.DeleteFunc(req.Methods, func(id string) bool { return cfg.Methods[id].Signer == nil })
	}
	req.Requested = req.Requested.Within(l.Client.Scopes)
}

// isAvailable reports whether a request may still reach the login.
func (l *Login) isAvailable() bool {
	if millis.Now() >= l.Expires || !l.hasClient {
		return false
	}
	needsRedirectURI := l.HasBrowser() && l.Family == nil
	return !needsRedirectURI || l.Client.AllowsRedirect(l.Request.RedirectURI)
}

// Resume finds the login that a browser with one of these secrets began by a request that works only once.
// It returns nil if there is none.
func (s *Service) Resume(ctx context.Context, view *cluster.View, client *clients.Client, secrets []string, once string) (*Login, error) {
	for _, secret := range secrets {
		l, err := s.Load(ctx, view, resumableID(client.ID, secret, once))
		if !errors.Is(err, storage.ErrNotFound) {
			return l, err
		}
	}
	return nil, nil
}
