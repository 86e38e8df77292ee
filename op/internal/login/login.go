package login

import (
	"context"
	"crypto/hmac"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/seal"
	"portvakt/internal/subjects"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/millis"
	"portvakt/op/internal/request"
	"portvakt/storage"
)

const (
	// maxLifetime bounds a login however often it is extended.
	maxLifetime = 2 * time.Hour
	// keptAfterDeadline lets someone who comes back late still return to the application with its state.
	keptAfterDeadline = time.Hour
)

// An Observer is told of each attempt that asks an upstream, and of each that ends.
type Observer interface {
	LoginStart(client, method string)
	// Fallback is an attempt with method whose order has gone to another.
	Fallback(method, fallback string)
	Login(client, method, outcome string, took time.Duration)
}

// Watchers follow the orders that are under this replica's lease.
type Watchers interface {
	// LeaseID names that lease. A new order is stored under it.
	LeaseID() string
	// Watch is given a copy of a login that was just written under that lease, and was under none before.
	Watch(l *Login)
	// Committed is given a copy of a login that was just written, and was under some replica's lease before.
	Committed(l *Login)
	// Known returns the login as its watcher on this replica knows it, or nil. The caller must not change it.
	Known(id string) *Login
}

// A Store keeps logins, their audit records and their orders. *storage.Store implements it, and describes the methods.
type Store interface {
	subjects.Store
	Login(ctx context.Context, id string) (*storage.Login, error)
	SaveLogin(ctx context.Context, l *storage.Login, with ...storage.Write) error
	DeleteLogin(ctx context.Context, l *storage.Login) error
	DueLogins(ctx context.Context, now storage.Millis) ([]storage.Login, error)
	AuditRecord(ctx context.Context, id string) (storage.AuditRecord, error)
	AddAuditRecord(ctx context.Context, r storage.AuditRecord) error
	AddOrder(ctx context.Context, o storage.Order) error
	Count(ctx context.Context, id []byte, now, expires storage.Millis) (int64, error)
}

// Views gives the present keys and clients. *cluster.Replica implements it.
type Views interface {
	FreshView(ctx context.Context) (*cluster.View, error)
}

// A Service makes and finds logins.
type Service struct {
	Config   *config.Config
	Store    Store
	Views    Views
	Router   *failover.Router
	Watchers Watchers
	Observer Observer
	// Generations is nil if the configuration is never reloaded.
	Generations *Generations
}

// A Login is one caller's copy of a login. After an error from a step it must be loaded again.
type Login struct {
	Record
	// Row holds the columns outside the seal. Commit derives most of them from Record.
	Row    storage.Login
	Client *clients.Client
	// View has the keys and the clients that the login was opened with.
	View *cluster.View

	service *Service
	// hasClient is false if the client is gone. Client then has nothing but its id.
	hasClient bool
	// lacksConfiguration says that the login has a configuration which this replica has not, and another may have.
	lacksConfiguration bool
	effects            effects
	// keepRedirect says that the authorization request works only once, so that a browser which repeats it needs the first redirect.
	keepRedirect bool
}

// A Visitor is the browser that begins a login.
type Visitor struct {
	Secret string
	// Returning says that it had Secret before this request.
	Returning bool
	Language  string
	Address   netip.Addr
	// Once, if set, is the part of the request that works only once. Resume finds the login by it.
	Once string
}

// New returns a login that is not yet stored. Its first step stores it.
func (s *Service) New(view *cluster.View, client *clients.Client, req *request.Request, by Visitor) *Login {
	l := &Login{
		Record: Record{
			Phase: Choosing, Txn: audit.NewID(), Request: *req, Language: by.Language, Address: by.Address, Started: millis.Now(),
		},
		Row:       storage.Login{ID: newID(), ClientID: client.ID},
		Client:    client,
		View:      view,
		service:   s,
		hasClient: true,
	}
	l.Configuration = s.Config.Digest
	if by.Secret != "" {
		l.Browser = seal.Hash(by.Secret)
		l.ReturningBrowser = by.Returning
	}
	if by.Once != "" {
		l.Row.ID = resumableID(client.ID, by.Secret, by.Once)
		l.keepRedirect = true
	}
	l.extendDeadline()
	return l
}

// Clone returns a copy whose attempt can be changed on its own. The copies share
// the slices and maps of their request and their order, which no step changes in place.
func (l *Login) Clone() *Login {
	clone := *l
	clone.effects = effects{}
	if l.Attempt != nil {
		clone.Attempt = new(*l.Attempt)
		clone.Attempt.Outages = slices.Clone(l.Attempt.Outages)
	}
	return &clone
}

// Method returns the method that the person chose for the present attempt, or nil.
func (l *Login) Method() *config.Method {
	if l.Attempt == nil {
		return nil
	}
	return l.service.Config.Methods[l.Attempt.Method]
}

// Route returns the method whose service has the attempt's order, or nil. It differs from Method after a failover.
func (l *Login) Route() *config.Method {
	if l.Attempt == nil {
		return nil
	}
	return l.service.Config.Methods[l.Attempt.RouteID()]
}

// BelongsTo reports whether one of a browser's secrets is that of the browser that began the login.
func (r *Record) BelongsTo(secrets []string) bool {
	return slices.ContainsFunc(secrets, func(secret string) bool {
		return seal.Matches(r.Browser, secret) || hmac.Equal(r.Browser, r.hashWithTxn(seal.Hash(secret)))
	})
}

// BrowserKeys returns what the rows of a browser's unfinished logins have in the column browser.
func BrowserKeys(secrets []string) []string {
	var keys []string
	for _, secret := range secrets {
		keys = append(keys, seal.Text(seal.Hash(secret)))
	}
	return keys
}

func (l *Login) extendDeadline() {
	l.SetDeadline(min(millis.FromNow(l.service.Config.Lifetimes.Login), millis.Add(l.Started, maxLifetime)))
}

// SetDeadline sets when the login ends, unless it has given a code by then.
func (r *Record) SetDeadline(deadline storage.Millis) {
	r.Deadline = deadline
	r.Expires = millis.Add(deadline, keptAfterDeadline)
}

// Log returns a logger whose lines name the login.
func (l *Login) Log() *slog.Logger {
	log := l.service.Config.Log.With("txn", l.Txn, "client", l.Client.ID)
	if l.Attempt != nil {
		log = log.With("method", l.Attempt.Method)
	}
	return log
}
