package login

import (
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/oauth"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// This file decides which configuration a login goes by. An attempt keeps the one that it began with, so a reload
// changes nothing for it. A replica that cannot get that configuration uses its own. It does not end the login for that
// while another replica has another file, and so may be able to serve it.

// ErrOtherConfiguration means that the login needs a configuration that another replica has, and this one has not.
// The login is unchanged.
var ErrOtherConfiguration error = oauth.Errorf(oauth.TemporarilyUnavailable,
	"the login began at a replica with another configuration, which this one has not loaded; try again shortly")

// Config returns the configuration that the login goes by.
func (l *Login) Config() *config.Config { return l.service.Config }

// LacksConfiguration reports whether the login goes by this replica's configuration only for lack of its own. What that
// configuration refuses, the other may allow.
func (l *Login) LacksConfiguration() bool {
	hasTimedOut := l.Phase.Open() && millis.Now() >= l.Deadline
	return l.lacksConfiguration && !hasTimedOut
}

// lastStart returns when the login or its present attempt began, whichever is later.
func (r *Record) lastStart() storage.Millis {
	if r.Attempt == nil {
		return r.Started
	}
	return max(r.Started, r.Attempt.Started)
}

// useView gives the login its configuration and its client.
func (l *Login) useView(view *cluster.View) {
	client := view.Clients.Get(l.Row.ClientID)
	if l.service.Generations == nil {
		l.bind(view, l.service, client)
		return
	}
	list := l.service.Generations.list.Load()
	own, found := list.find(l)
	if found && !own.isPreview() {
		// The logins of a client that a reload has removed do not go on.
		found = client != nil && own.mayServe(l) && !l.canMoveTo(view, list.current, client)
	}
	if !found {
		l.bind(view, list.current, client)
		return
	}
	l.bind(view, own.service, view.ClientUnder(own.service.Config, l.Row.ClientID))
}

// canMoveTo reports whether the login is between two attempts, and would lose no method under another configuration.
// Its next attempt then gets the new settings, such as a vendor's new secret.
func (l *Login) canMoveTo(view *cluster.View, service *Service, client *clients.Client) bool {
	if !l.Phase.Open() || l.Phase.underWay() {
		return false
	}
	moved := l.Clone()
	moved.bind(view, service, client)
	return moved.canGoOn() && len(moved.Request.Methods) == len(l.Request.Methods)
}

// canGoOn reports whether the login's configuration and client allow what it has done so far, and leave it a method.
func (l *Login) canGoOn() bool {
	if !l.Phase.Open() {
		return l.isAvailable()
	}
	if l.isWithdrawn() || len(l.Request.Methods) == 0 {
		return false
	}
	return l.Attempt == nil || l.AllowsRoute(l.Attempt.Method, l.Attempt.Route)
}
