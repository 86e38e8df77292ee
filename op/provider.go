// Package op serves the OpenID Provider's HTTP endpoints, with a file for each.
//
// Handlers read HTTP and write HTTP. What a request means is decided in
// package request, and what happens to a login in the packages login, watch, grant and session.
package op

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/op/internal/admission"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/ratelimit"
	"portvakt/op/internal/request"
	"portvakt/op/internal/session"
	"portvakt/op/internal/watch"
	"portvakt/upstream"
	"portvakt/web"
)

// The paths, under the issuer.
const (
	discoveryPath   = oidc.DiscoveryEndpoint
	jwksPath        = "/jwks"
	authorizePath   = "/authorize"
	tokenPath       = "/token"
	userinfoPath    = "/userinfo"
	tokeninfoPath   = "/tokeninfo"
	parPath         = "/par"
	introspectPath  = "/introspect"
	revokePath      = "/revoke"
	logoutPath      = "/logout"
	backchannelPath = "/backchannel"
	loginPath       = "/login/"
	upstreamPath    = config.UpstreamPath + "{upstream}"

	idfyedTokenPath = "/api-oauth2/token"
)

const oauthMetadataPath = "/.well-known/oauth-authorization-server"

// An Observer is told of logins and requests, for metrics. None of its arguments is text from a request, so all are
// safe as labels.
type Observer interface {
	login.Observer
	Request(route string, status int, took time.Duration)
}

// A Provider serves the public listener. A reload makes a copy of it with another configuration.
type Provider struct {
	// All copies share these fields. current is the copy that takes new requests.
	current  *atomic.Pointer[Provider]
	replica  *cluster.Replica
	observer Observer
	watchers *watch.Pool
	// hasOrders gets a value once a configuration has a method whose orders must be watched.
	hasOrders chan struct{}
	keyring   *clients.Keyring
	cookies   cookies

	admission   *admission.Controller
	starts      *ratelimit.Limiter
	failedAuths *ratelimit.Limiter
	refusals    *ratelimit.Limiter
	sameOrigin  *http.CrossOriginProtection

	// Each copy has these for itself.
	config    *config.Config
	logins    *login.Service
	grants    *grant.Service
	sessions  *session.Service
	site      *web.Site
	discovery []byte
	mux       *http.ServeMux
}

// New returns a Provider. The caller must also run the replica, and the Provider's WatchOrders.
func New(cfg *config.Config, replica *cluster.Replica, observer Observer) (*Provider, error) {
	logins := &login.Service{Config: cfg, Store: replica.Store, Views: replica, Router: &failover.Router{Config: cfg}, Observer: observer}
	watchers := watch.NewPool(logins, replica.Store, replica)
	logins.Watchers = watchers
	p := &Provider{
		current: new(atomic.Pointer[Provider]), replica: replica, observer: observer, watchers: watchers,
		hasOrders:   make(chan struct{}, 1),
		keyring:     clients.NewKeyring(cfg.Log),
		cookies:     newCookies(cfg.URL, cfg.Secure(), replica.View().Vault),
		admission:   admission.New(cfg.Capacity, watchers.Orders),
		starts:      ratelimit.New(cfg.RateLimit),
		failedAuths: ratelimit.New(failedAuthsPerMinute),
		refusals:    ratelimit.New(refusalsPerMinute),
		sameOrigin:  http.NewCrossOriginProtection(),
	}
	issuer, err := url.Parse(cfg.URL)
	if err == nil {
		// A proxy may have rewritten Host, which older browsers' Origin is compared with.
		err = p.sameOrigin.AddTrustedOrigin(issuer.Scheme + "://" + issuer.Host)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the issuer: %w", err)
	}
	logins.Generations = login.NewGenerations(logins, replica, p.previewLogins)
	if err := p.configure(cfg, logins); err != nil {
		return nil, err
	}
	p.noteOrders(cfg)
	p.current.Store(p)
	return p, nil
}

// configure sets the fields that depend on the configuration.
func (p *Provider) configure(cfg *config.Config, logins *login.Service) (err error) {
	p.config = cfg
	p.logins = logins
	p.grants = &grant.Service{Config: cfg, Store: p.replica.Store, Logins: logins}
	p.sessions = &session.Service{Config: cfg, Store: p.replica.Store, Logins: logins, Grants: p.grants}
	p.site, err = web.New(cfg.Pages)
	if err != nil {
		return fmt.Errorf("loading the pages: %w", err)
	}
	p.discovery, err = discoveryDocument(cfg, p.site.Languages())
	if err != nil {
		return err
	}
	p.mux = http.NewServeMux()
	p.addRoutes()
	return nil
}

func (p *Provider) addRoutes() {
	get := []string{http.MethodGet}
	post := []string{http.MethodPost}
	both := []string{http.MethodGet, http.MethodPost}
	read := []string{http.MethodGet, http.MethodHead}

	p.route("authorize", p.page(both, p.authorize), authorizePath, "/main-oauth2/authz/begin")
	p.route("login", p.page(both, p.withLogin(p.loginPage)), loginPath+"{reference}")
	p.route("status", p.api(get, p.loginStatus), loginPath+"{reference}/status")
	p.route("callback", p.page(both, p.withLogin(p.callback)), failover.CallbackPath+"{reference}/{segment}")
	p.route("callback", p.page(both, p.fixedCallback), upstreamPath+upstream.CallbackPath)
	p.route("upstream", p.api(read, p.upstreamDocument), upstreamPath+"/{path...}")
	p.route("logout", p.page(both, p.logout), logoutPath)

	p.route("discovery", p.corsAPI(read, p.serveDiscovery), discoveryPath)
	// RFC 8414 has the issuer's path last.
	p.mux.Handle(oauthMetadataPath+p.config.Path, p.instrument("discovery", p.corsAPI(read, p.serveDiscovery)))
	p.route("jwks", p.corsAPI(read, p.serveJWKS), jwksPath)
	p.route("token", p.corsAPI(post, p.withClient(tokenPath, p.limitRefusedProofs(p.token))),
		tokenPath, idfyedTokenPath, idfyedTokenPath+"/{$}")
	p.route("userinfo", p.corsAPI(both, p.userinfo), userinfoPath)
	p.route("tokeninfo", p.api(both, p.tokeninfo), tokeninfoPath, "/api-oauth2/tokeninfo", "/api-oauth2/tokenoinfo")
	p.route("par", p.corsAPI(post, p.withClient(parPath, p.par)), parPath)
	p.route("introspect", p.api(post, p.withClient(introspectPath, p.introspect)), introspectPath)
	p.route("revoke", p.corsAPI(post, p.withClient(revokePath, p.revoke)), revokePath)
	p.route("backchannel", p.api(post, p.requireCapacity(p.withClient(backchannelPath, p.backchannel))), backchannelPath)

	p.addRegistrationRoutes()

	p.route("static", http.StripPrefix(p.config.Path, p.site.Static()), "/static/")
	p.route("other", p.page(nil, p.frontPage), "/{$}")
	p.mux.Handle("/", p.instrument("other", p.page(nil, p.notFound)))
}

func (p *Provider) route(name string, handler http.Handler, paths ...string) {
	for _, path := range paths {
		p.mux.Handle(p.config.Path+path, p.instrument(name, handler))
	}
}

func (p *Provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if p.replica.View().Clients.HasFAPI() && p.config.Secure() {
		// includeSubDomains is left out, because the subdomains of the issuer's host may belong to others.
		w.Header().Set("Strict-Transport-Security", "max-age=31536000")
	}
	p.current.Load().mux.ServeHTTP(w, r)
}

// WatchOrders follows this replica's orders at their vendors until ctx ends, and then hands them to the other replicas.
// No login by QR code, app link or push can finish unless it runs.
func (p *Provider) WatchOrders(ctx context.Context) {
	select {
	case <-p.hasOrders:
		p.watchers.Run(ctx)
	case <-ctx.Done():
	}
}

// DeliverLogouts tells applications of the sessions that have ended, until ctx ends. observe is told how each attempt went.
func (p *Provider) DeliverLogouts(ctx context.Context, observe func(client, result string)) {
	notifier := session.Notifier{Issuer: p.config.Issuer, Store: p.replica.Store, Views: p.replica, Log: p.config.Log, Observe: observe}
	notifier.Run(ctx)
}

// EndAbandoned ends the attempts that were left unfinished, and writes their audit records. The caller runs it
// periodically.
func (p *Provider) EndAbandoned(ctx context.Context) error {
	view, err := p.replica.FreshView(ctx)
	if err != nil {
		return err
	}
	return p.logins.EndAbandoned(ctx, view)
}

func (p *Provider) requestReader(view *cluster.View, client *clients.Client) request.Reader {
	return request.Reader{Config: p.config, Store: p.replica.Store, Keyring: p.keyring, View: view, Client: client}
}
