package watch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/request"
	"portvakt/op/internal/session"
	"portvakt/storage"
	"portvakt/upstream"
)

// These tests cover the packages login, watch, grant and session together, since no login can finish without all of them.
// They run in virtual time, with several replicas on one SQLite database.

const (
	clientID    = "shop"
	redirectURI = "https://shop.example.se/callback"
)

var (
	allMethods  = []string{bankID, frejaQR, frejaPush, signicat, redirecting, offline}
	errDatabase = errors.New("the database does not answer")
)

// installation returns the content of a new SQLite file, and the keys in it. Copying the file is faster than migrating.
var installation = sync.OnceValues(func() ([]byte, cluster.View) {
	dir := assert.Must(os.MkdirTemp("", "watch"))
	defer os.RemoveAll(dir)
	cfg := config.Config{
		Database: filepath.Join(dir, "op.db"), MasterKeys: []seal.Key{seal.NewKey()}, Log: slog.New(slog.DiscardHandler),
		Keys: keys.Policy{Algorithms: []string{"ES256"}, RotateEvery: time.Hour},
	}
	joined := assert.Must(cluster.Join(context.Background(), &cfg, true))
	joined.Close()
	return assert.Must(os.ReadFile(cfg.Database)), *joined.View()
})

func newView() *cluster.View {
	_, view := installation()
	client := &clients.Client{ID: clientID, RedirectURIs: []string{redirectURI}, Methods: allMethods, Scopes: []string{"openid"}}
	view.Clients = clients.NewSet([]*clients.Client{client}, nil)
	return &view
}

type tester interface {
	assert.T
	assert.Reporter
}

// A world is a database, the fake services, and the replicas that use them.
type world struct {
	t     tester
	dir   string
	store *storage.Store
	view  *cluster.View
	// These three apply to the replicas that are started later.
	loginLifetime time.Duration
	fallbacks     map[string]string
	configure     func(*config.Config)
	requests      sync.WaitGroup

	// mu guards the rest, and the fields of each replica and order.
	mu       sync.Mutex
	replicas []*replica
	orders   []*order
	// latency is how long a call to a service takes.
	latency     time.Duration
	downUntil   map[string]time.Time
	outagesHang bool
	// panics is how many of the next polls panic.
	panics, panicsWanted int

	// stored holds each login as it was last written, and attempts each attempt that asked a service, by its txn.
	stored   map[string]*login.Record
	attempts map[string]*attemptHistory
	// onSave, if set, is told of each write of a login. before is nil for the first.
	onSave                      func(ctx context.Context, by *replica, before, after *login.Record)
	started, fellBack, finished int
	answersLost                 int
	problems                    []string
}

type attemptHistory struct {
	loginID                 string
	renewals, renewalsAsked int
}

// inWorld runs a test in virtual time. prepare may change the world before its two replicas start.
func inWorld(t *testing.T, test func(t *testing.T, w *world, a, b *replica), prepare ...func(*world)) {
	t.Helper()
	installation()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		defer w.close()
		for _, change := range prepare {
			change(w)
		}
		test(t, w, w.startReplica(), w.startReplica())
	})
}

func newWorld(t tester) *world {
	w := &world{
		t: t, dir: assert.Must(os.MkdirTemp("", "watch")), view: newView(), loginLifetime: 10 * time.Minute,
		downUntil: map[string]time.Time{}, stored: map[string]*login.Record{}, attempts: map[string]*attemptHistory{},
	}
	content, _ := installation()
	path := filepath.Join(w.dir, "op.db")
	assert.Check(t, os.WriteFile(path, content, 0o600))
	w.store = assert.Must(storage.Open(context.Background(), path))
	return w
}

func (w *world) close() {
	w.stopAll()
	w.requests.Wait()
	// A service's check may still be running in the background.
	time.Sleep(time.Minute)
	w.store.Close()
	os.RemoveAll(w.dir)
	for _, problem := range w.problems {
		w.t.Errorf("%s", problem)
	}
}

func (w *world) stopAll() {
	for _, r := range w.replicas {
		r.cancel()
	}
	for _, r := range w.replicas {
		<-r.done
	}
}

func (w *world) locked(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

// problem notes a broken rule. The caller holds the lock.
func (w *world) problem(format string, args ...any) {
	w.problems = append(w.problems, time.Now().Format("15:04:05.000 ")+fmt.Sprintf(format, args...))
}

func (w *world) LoginStart(string, string) { w.locked(func() { w.started++ }) }

func (w *world) Fallback(string, string) { w.locked(func() { w.fellBack++ }) }

func (w *world) Login(string, string, string, time.Duration) { w.locked(func() { w.finished++ }) }

// orderOf returns the order with this state, or nil. The caller holds the lock.
func (w *world) orderOf(state upstream.State) *order {
	if at := slices.IndexFunc(w.orders, func(o *order) bool { return o.id == string(state) }); at >= 0 {
		return w.orders[at]
	}
	return nil
}

// isCurrent reports whether an order is the one that its login has. The caller holds the lock.
func (w *world) isCurrent(o *order) bool {
	record := w.stored[o.loginID]
	return record != nil && record.Attempt != nil && string(record.Attempt.State) == o.id
}

// order returns a copy of the nth order, counted from 1.
func (w *world) order(n int) (o order) {
	w.locked(func() { o = *w.orders[n-1] })
	return o
}

func (w *world) orderCount() (n int) {
	w.locked(func() { n = len(w.orders) })
	return n
}

func (w *world) scan(n int) { w.locked(func() { w.orders[n-1].opened = true }) }

func (w *world) approve(n int) { w.locked(func() { w.orders[n-1].end(acceptable, "") }) }

func (w *world) approveOnCancel(n int) { w.locked(func() { w.orders[n-1].approveOnCancel = true }) }

func (w *world) setLatency(d time.Duration) { w.locked(func() { w.latency = d }) }

func (w *world) outage(method string, d time.Duration) {
	w.locked(func() { w.downUntil[method] = time.Now().Add(d) })
}

// records returns the audit records of logins, the oldest first.
func (w *world) records() (records []audit.Record) {
	filter := storage.AuditFilter{ClientID: clientID, Whole: true}
	assert.Check(w.t, w.store.EachAuditRecord(context.Background(), filter, func(stored storage.AuditRecord) error {
		record, err := audit.Open(w.view.Vault, stored)
		records = append(records, record)
		return err
	}))
	return records
}

// wantRecords compares the audit trail with a list of outcomes, each followed by its evidence if it has any.
func (w *world) wantRecords(want ...string) {
	w.t.Helper()
	var got []string
	for _, record := range w.records() {
		if record.Evidence.Reference == "" {
			got = append(got, record.Outcome)
		} else {
			got = append(got, record.Outcome+": "+record.Evidence.Reference)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	assert.Same(w.t, "the audit trail", got, want)
}

// pass lets time pass, and then waits until every goroutine is idle.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// A replica is one process. It is also that process's connection to the database, which can be made to fail.
type replica struct {
	*world
	logins   *login.Service
	grants   *grant.Service
	sessions *session.Service
	pool     *Pool
	cancel   context.CancelFunc
	done     chan struct{}

	// A replica that has crashed reaches neither the database nor a service.
	crashed      bool
	offlineUntil time.Time
	leaseBegan   time.Time
	leaseExpires time.Time
	// answersToLose is how many of its next writes of a login are stored but reported as failed.
	answersToLose int
	// afterAdoption, if set, runs when the replica has adopted orders, before it has started their watchers.
	afterAdoption func()
	// saveLatency is how long the database's answer to a write of a login takes to arrive.
	saveLatency time.Duration
}

func (w *world) startReplica() *replica {
	r := &replica{world: w, done: make(chan struct{})}
	cfg := &config.Config{
		Log: slog.New(slog.DiscardHandler), Methods: map[string]*config.Method{},
		Lifetimes: config.Lifetimes{Login: w.loginLifetime, Code: 10 * time.Minute, AccessToken: time.Hour},
	}
	for _, id := range allMethods {
		client := vendorClient{replica: r, method: id}
		cfg.Methods[id] = &config.Method{ID: id, Upstream: id, Method: client.describe()}
		cfg.Upstreams = append(cfg.Upstreams, config.Upstream{Name: id, Service: client})
	}
	for id, fallback := range w.fallbacks {
		cfg.Methods[id].Fallbacks = []*config.Method{cfg.Methods[fallback]}
	}
	if w.configure != nil {
		w.configure(cfg)
	}
	db := database{r}
	r.logins = &login.Service{Config: cfg, Store: db, Views: fixedView{w.view}, Router: &failover.Router{Config: cfg}, Observer: w}
	r.pool = NewPool(r.logins, db, fixedView{w.view})
	r.logins.Watchers = r.pool
	r.grants = &grant.Service{Config: cfg, Store: w.store, Logins: r.logins}
	r.sessions = &session.Service{Config: cfg, Store: w.store, Logins: r.logins, Grants: r.grants}

	var ctx context.Context
	ctx, r.cancel = context.WithCancel(context.WithValue(context.Background(), fromWatcher{}, true))
	w.locked(func() { w.replicas = append(w.replicas, r) })
	go func() {
		defer close(r.done)
		r.pool.Run(ctx)
	}()
	// Real replicas do not sync at the very same instant.
	pass(7*time.Millisecond + 13*time.Microsecond)
	return r
}

func (r *replica) stop() {
	r.cancel()
	<-r.done
}

func (r *replica) crash() {
	r.locked(func() { r.crashed = true })
	r.cancel()
}

func (r *replica) loseDatabase(d time.Duration) {
	r.locked(func() { r.offlineUntil = time.Now().Add(d) })
}

func (r *replica) loseNextAnswer() { r.locked(func() { r.answersToLose = 1 }) }

// heldLeaseSince reports whether the replica's lease has not run out since t, except by its stopping. The caller holds the lock.
func (r *replica) heldLeaseSince(t time.Time) bool {
	return !r.crashed && !r.leaseBegan.After(t) && !r.offlineUntil.After(r.leaseExpires.Add(-time.Second))
}

type fixedView struct{ view *cluster.View }

func (v fixedView) FreshView(context.Context) (*cluster.View, error) { return v.view, nil }

// A database is the store as one replica reaches it.
type database struct{ r *replica }

// query runs a statement under the world's lock, so that the world's copy of each login is always the stored one.
func query[T any](db database, run func() (T, error)) (result T, err error) {
	db.r.locked(func() {
		if db.r.crashed || time.Now().Before(db.r.offlineUntil) {
			err = errDatabase
		} else {
			result, err = run()
		}
	})
	return result, err
}

func exec(db database, run func() error) error {
	_, err := query(db, func() (struct{}, error) { return struct{}{}, run() })
	return err
}

func (db database) Login(ctx context.Context, id string) (*storage.Login, error) {
	return query(db, func() (*storage.Login, error) { return db.r.store.Login(ctx, id) })
}

func (db database) DeleteLogin(ctx context.Context, l *storage.Login) error {
	return exec(db, func() error { return db.r.store.DeleteLogin(ctx, l) })
}

func (db database) DueLogins(ctx context.Context, now storage.Millis) ([]storage.Login, error) {
	return query(db, func() ([]storage.Login, error) { return db.r.store.DueLogins(ctx, now) })
}

func (db database) AuditRecord(ctx context.Context, id string) (storage.AuditRecord, error) {
	return query(db, func() (storage.AuditRecord, error) { return db.r.store.AuditRecord(ctx, id) })
}

func (db database) AddAuditRecord(ctx context.Context, record storage.AuditRecord) error {
	return exec(db, func() error { return db.r.store.AddAuditRecord(ctx, record) })
}

func (db database) AddOrder(ctx context.Context, order storage.Order) error {
	return exec(db, func() error { return db.r.store.AddOrder(ctx, order) })
}

func (db database) Count(ctx context.Context, id []byte, now, expires storage.Millis) (int64, error) {
	return query(db, func() (int64, error) { return db.r.store.Count(ctx, id, now, expires) })
}

func (db database) LeasedLogins(ctx context.Context, leaseID string) (map[string]int64, error) {
	return query(db, func() (map[string]int64, error) { return db.r.store.LeasedLogins(ctx, leaseID) })
}

func (db database) AdoptLogins(ctx context.Context, leaseID string, now storage.Millis) (int64, error) {
	var then func()
	adopted, err := query(db, func() (int64, error) {
		then = db.r.afterAdoption
		return db.r.store.AdoptLogins(ctx, leaseID, now)
	})
	if adopted > 0 && then != nil {
		then()
	}
	return adopted, err
}

func (db database) ExtendLease(ctx context.Context, id string, expires storage.Millis) error {
	r := db.r
	return exec(db, func() error {
		if !time.Now().Before(r.leaseExpires) {
			r.leaseBegan = time.Now()
		}
		if expires != 0 {
			r.leaseExpires = expires.Time()
		}
		return r.store.ExtendLease(ctx, id, expires)
	})
}

func (db database) SaveLogin(ctx context.Context, row *storage.Login, with ...storage.Write) error {
	r := db.r
	var latency time.Duration
	defer func() { time.Sleep(latency) }()
	return exec(db, func() error {
		latency = r.saveLatency
		saved := *row
		if err := r.store.SaveLogin(ctx, &saved, with...); err != nil {
			return err
		}
		answerIsLost := r.answersToLose > 0
		r.noteSave(ctx, &saved, answerIsLost)
		if answerIsLost {
			r.answersToLose--
			r.answersLost++
			return errDatabase
		}
		*row = saved
		return nil
	})
}

func (r *replica) noteSave(ctx context.Context, row *storage.Login, answerIsLost bool) {
	before, after := r.stored[row.ID], &login.Record{}
	if err := r.view.Vault.OpenRow(vault.LoginRow(row), row.Sealed, after); err != nil {
		panic(err)
	}
	r.stored[row.ID] = after
	if a := after.Attempt; a != nil && after.Phase != login.Identifying {
		if r.attempts[after.Txn] == nil {
			r.attempts[after.Txn] = &attemptHistory{loginID: row.ID}
		}
		history := r.attempts[after.Txn]
		history.renewals = max(history.renewals, a.Renewals)
		hadAsked := before != nil && before.Attempt != nil && before.Attempt.Pending == a.Pending
		if a.Pending.Renews() && !hadAsked && ctx.Value(fromPage{}) != nil {
			history.renewalsAsked++
		}
		if o := r.orderOf(a.State); o != nil && o.loginID == "" {
			o.loginID = row.ID
			o.starterKnowsIsStored = !answerIsLost
		}
	}
	if r.onSave != nil {
		r.onSave(ctx, r, before, after)
	}
}

// fromWatcher marks the context of a replica's watchers.
type fromWatcher struct{}

// fromPage marks the context of a request from a page that is showing the order.
type fromPage struct{}

func pageContext() context.Context { return context.WithValue(context.Background(), fromPage{}, true) }

// newRequest returns an authorization request that only the right person can complete.
func newRequest() *request.Request {
	return &request.Request{
		Reply: request.Reply{RedirectURI: redirectURI}, Requested: claims.RequestedClaims{Scopes: []string{"openid"}},
		Methods: allMethods, Lock: rightPerson,
	}
}

func (r *replica) client() *clients.Client { return r.view.Clients.Get(clientID) }

func (r *replica) caller() grant.Caller { return grant.Caller{View: r.view, Client: r.client()} }

func (r *replica) newLogin(req *request.Request) *login.Login {
	return r.logins.New(r.view, r.client(), req, login.Visitor{Secret: seal.NewSecret()})
}

// begin starts a login with a method, and returns its id.
func (r *replica) begin(method string) string { return r.beginWith(login.Choice{Method: method}) }

func (r *replica) beginWith(choice login.Choice) string {
	r.t.Helper()
	l := r.newLogin(newRequest())
	_, err := l.Start(context.Background(), choice)
	assert.Check(r.t, err)
	return l.ID()
}

func (r *replica) beginBackchannel(wait time.Duration) (authReqID string, err error) {
	to := upstream.Identifier{Kind: upstream.ByNumber, Value: rightPerson.Value}
	req := &request.Backchannel{Request: *newRequest(), Method: frejaPush, Identifier: to, Wait: wait}
	return r.grants.StartBackchannel(context.Background(), r.view, r.client(), req, "sv")
}

func (r *replica) load(id string) *login.Login {
	r.t.Helper()
	l, err := r.logins.Load(context.Background(), r.view, id)
	assert.Check(r.t, err)
	return l
}

// ask does what a waiting page's status request does.
func (r *replica) ask(id string) *login.Login {
	r.t.Helper()
	l, err := r.logins.LoadKnown(pageContext(), r.view, id)
	assert.Check(r.t, err)
	assert.Check(r.t, l.PageIsWaiting(pageContext()))
	return l
}

// askFor keeps a page asking once a second.
func (r *replica) askFor(id string, d time.Duration) *login.Login {
	r.t.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); pass(time.Second) {
		r.ask(id)
	}
	return r.ask(id)
}

func (r *replica) finish(l *login.Login, proof session.Browser) (session.Result, error) {
	result, err := r.sessions.Finish(context.Background(), l, proof)
	if err != nil {
		return session.Result{}, err
	}
	return result, l.Commit(context.Background())
}

// bringReturn does what the callback does for the browser that began the login.
func (r *replica) bringReturn(ctx context.Context, l *login.Login, proof session.Browser) (result session.Result, err error) {
	err = l.Return(ctx, upstream.Return{}, func(ctx context.Context) (err error) {
		result, err = r.sessions.Finish(ctx, l, proof)
		return err
	})
	return result, err
}

func (r *replica) redeem(code string) (*grant.Tokens, error) {
	return r.grants.Redeem(context.Background(), r.caller(), code, redirectURI, "")
}

// wantCode finishes a login, and redeems its code.
func (r *replica) wantCode(id string) *grant.Tokens {
	r.t.Helper()
	result, err := r.finish(r.load(id), session.Browser{})
	assert.Check(r.t, err)
	tokens, err := r.redeem(result.Code)
	assert.Check(r.t, err)
	return tokens
}

func (r *replica) endAbandoned() {
	r.t.Helper()
	assert.Check(r.t, r.logins.EndAbandoned(context.Background(), r.view))
}

// ImportedSubjectForLogin must not be called, since a client without imported subs costs no query.
func (database) ImportedSubjectForLogin(context.Context, string, string, []byte, int64) (storage.ImportedSubject, error) {
	panic("a login has asked for an imported sub")
}
