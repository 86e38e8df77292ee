// Package sampletown is the e-services of an imaginary town, which `op demo` runs. They are ordinary OpenID Connect clients.
//
// The library and the school share a session, and take back-channel logout. The library also calls an API with
// an access token that the API checks by itself. The cinema only checks that the person is over 18.
package sampletown

import (
	"context"
	_ "embed"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"portvakt/internal/simulator/page"
)

const (
	// Path is where the town is, under the base URL. Each service is at Path, its client id and a slash.
	Path = "/town/"
	// API is the id of the API that the library calls, and APIScope is what that call needs.
	API      = "https://loans.example.se"
	APIScope = "loans.read"

	ageScope = "age_over_18"
)

//go:embed pages.html
var pages string

// Config describes the town and its provider.
type Config struct {
	Issuer string
	// BaseURL is the address of the server that the town is on, without a path.
	BaseURL string
	// ClientSecret is that of every service.
	ClientSecret string
	// Transport is used for calls to the provider and the API.
	Transport http.RoundTripper
}

type town struct {
	config   Config
	pages    *page.Set
	client   *http.Client
	services []*service

	mu       sync.Mutex
	provider *oidc.Provider
}

// New returns the town. It first contacts the provider when someone logs in, so the two can start in either order.
func New(c Config) http.Handler {
	t := &town{config: c, pages: page.New("Sample town", pages), client: &http.Client{Timeout: 15 * time.Second, Transport: c.Transport}}
	t.services = []*service{
		{town: t, id: "library", name: "The library", scopes: []string{"profile", APIScope}},
		{town: t, id: "school", name: "The school", scopes: []string{"profile", "nin"}},
		{town: t, id: "cinema", name: "The cinema", scopes: []string{ageScope}},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+Path+"{$}", t.home)
	mux.HandleFunc("GET "+apiPath, t.serveAPI)
	for _, s := range t.services {
		s.sessions = map[string]*session{}
		mux.HandleFunc("GET "+s.path()+"{$}", s.home)
		mux.HandleFunc("GET "+s.path()+"login", s.login)
		mux.HandleFunc("GET "+s.path()+"callback", s.callback)
		mux.HandleFunc("POST "+s.path()+"logout", s.logout)
		mux.HandleFunc("POST "+s.path()+"backchannel-logout", s.backchannelLogout)
	}
	return mux
}

// A link leads to one service, and says whether the browser is logged in there.
type link struct {
	ID, Name, Path string
	LoggedIn       bool
}

func (t *town) links(r *http.Request) []link {
	var links []link
	for _, s := range t.services {
		links = append(links, link{ID: s.id, Name: s.name, Path: s.path(), LoggedIn: s.sessionOf(r) != nil})
	}
	return links
}

func (t *town) home(w http.ResponseWriter, r *http.Request) {
	t.pages.Render(w, http.StatusOK, "town", "One login for a whole town", view{Links: t.links(r)})
}

// discover fetches the provider's discovery document, once.
func (t *town) discover(ctx context.Context) (*oidc.Provider, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.provider == nil {
		provider, err := oidc.NewProvider(oidc.ClientContext(ctx, t.client), t.config.Issuer)
		if err != nil {
			return nil, fmt.Errorf("discover the provider: %w", err)
		}
		t.provider = provider
	}
	return t.provider, nil
}
