package op

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"portvakt/internal/config"
	"portvakt/op/internal/login"
	"portvakt/web"
)

// Reload has new requests served by cfg, which must come from Config.Reload. Logins under way keep the configuration that
// they began with. If Reload fails, nothing has changed. It must not be called concurrently.
func (p *Provider) Reload(ctx context.Context, cfg *config.Config) error {
	// The copy shares all that has state: the watchers, the limits, and what is known of the services' health.
	next := *p.current.Load()
	if err := next.configure(cfg, p.loginsFor(cfg)); err != nil {
		return err
	}
	if err := p.replica.Reload(ctx, cfg); err != nil {
		return fmt.Errorf("recording the file's clients: %w", err)
	}
	p.logins.Generations.Replace(next.logins)
	p.current.Store(&next)
	return nil
}

// loginsFor returns a login.Service like the Provider's, but with another configuration.
func (p *Provider) loginsFor(cfg *config.Config) *login.Service {
	logins := *p.logins
	logins.Config = cfg
	logins.Router = p.logins.Router.With(cfg)
	p.noteOrders(cfg)
	return &logins
}

// previewLogins is for a login that began at a replica which has reloaded before this one. If this replica's file
// already has that login's configuration, it is used for such logins, and for nothing else.
func (p *Provider) previewLogins(digest string) *login.Service {
	cfg := p.config.ReloadIf(digest)
	if cfg == nil {
		return nil
	}
	cfg.Log.Info("another replica has loaded the changed file; only the logins that began there use it here, until a reload")
	return p.loginsFor(cfg)
}

// noteOrders lets WatchOrders begin, if cfg has a method with orders.
func (p *Provider) noteOrders(cfg *config.Config) {
	for _, method := range cfg.Methods {
		if method.Poller != nil {
			select {
			case p.hasOrders <- struct{}{}:
			default:
			}
			return
		}
	}
}

// showOtherConfiguration asks the browser to repeat its request, which may then reach a replica that can serve the login.
// posted is the return from an eID service that the request has posted, or nil.
func (p *Provider) showOtherConfiguration(w http.ResponseWriter, r *http.Request, page web.NoticePage, posted url.Values) {
	// A balancer that spreads connections and not requests would send the next one here too.
	w.Header().Set("Connection", "close")
	page.Retry = r.URL.RequestURI()
	if r.Method == http.MethodPost && posted != nil {
		page.Retry = ""
		page.RetryForm = &web.Form{URL: r.URL.EscapedPath(), Fields: posted}
	} else {
		w.Header().Set("Refresh", "2")
	}
	p.renderError(w, r, page, login.ErrOtherConfiguration)
}
