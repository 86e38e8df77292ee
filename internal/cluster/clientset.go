package cluster

import (
	"portvakt/internal/clients"
	"portvakt/internal/config"
)

// clientSet returns the clients of cfg's file, and the stored ones as cfg allows them.
func (v *View) clientSet(cfg *config.Config) *clients.Set {
	var stored []*clients.Client
	for _, opened := range v.opened {
		stored = append(stored, cfg.Callers.Restrict(opened.client))
	}
	return clients.NewSet(cfg.Clients, stored)
}

// ClientUnder returns the client that v.Clients would have under another configuration, or nil.
func (v *View) ClientUnder(cfg *config.Config, id string) *clients.Client {
	for _, inFile := range cfg.Clients {
		if inFile.ID == id {
			return inFile
		}
	}
	if opened, ok := v.opened[id]; ok {
		return cfg.Callers.Restrict(opened.client)
	}
	return nil
}

// useConfig has the present View, and all later ones, take their clients from cfg.
func (r *Replica) useConfig(cfg *config.Config) {
	r.refreshing <- struct{}{}
	defer func() { <-r.refreshing }()
	r.reloaded = cfg
	cached := r.cached.Load()
	view := *cached.view
	view.Clients = view.clientSet(cfg)
	r.cached.Store(&cachedView{&view, cached.confirmedAt})
}
