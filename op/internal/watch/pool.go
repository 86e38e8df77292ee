// Package watch follows each order at the vendor, whether or not a browser is there.
//
// An order has one watcher among all replicas, which is the only caller of the vendor about it. The watcher
// polls at the vendor's pace and stores what it learns. Requests never call the vendor about an order: they
// store a login.Action, which the watcher carries out after it has polled once more.
//
// Each replica holds a lease in the database, and a login's row names the lease that its order is under.
// When a replica stops or dies, its lease ends, and the others adopt its orders.
package watch

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

const (
	// syncInterval is how often a replica asks the database about its orders. It bounds
	// how long it takes a watcher to hear of what a request at another replica has stored.
	syncInterval = 500 * time.Millisecond
	syncTimeout  = 5 * time.Second

	// A lease lasts leaseLifetime, and is extended every extendInterval.
	leaseLifetime  = 8 * time.Second
	extendInterval = 2 * time.Second
	// A watcher begins no call unless the last sync is younger than maxSyncAge. So
	// a replica that has lost the database stops calling two seconds before its lease ends.
	maxSyncAge = leaseLifetime - 2*extendInterval

	// firstPollWait bounds AwaitFirstPoll, so that a slow vendor does not hold back the QR code. It is longer than
	// firstPollDelay, because the sync may see a new order before Watch does, and then treats it as an adopted one.
	firstPollWait = firstPollDelay + time.Second

	// stopTimeout is how long a replica that is stopping waits for calls under way, and for their results to be stored.
	stopTimeout = pollTimeout + 5*time.Second
)

// A Store keeps the leases.
type Store interface {
	ExtendLease(ctx context.Context, id string, expires storage.Millis) error
	AdoptLogins(ctx context.Context, leaseID string, now storage.Millis) (int64, error)
	LeasedLogins(ctx context.Context, leaseID string) (map[string]int64, error)
}

// A ViewSource gives the current keys and clients.
type ViewSource interface {
	FreshView(ctx context.Context) (*cluster.View, error)
}

// A Pool is one replica's watchers. It implements login.Watchers.
type Pool struct {
	logins  *login.Service
	store   Store
	views   ViewSource
	log     *slog.Logger
	leaseID string
	// extended is when the lease was last extended. Only Run uses it.
	extended time.Time

	// stopping is closed when watchers must begin no more calls.
	stopping chan struct{}
	running  sync.WaitGroup

	mu       sync.Mutex
	watchers map[string]*watcher
	// synced is when the last sync that succeeded began.
	synced time.Time
	// spawn runs a function in a goroutine that Run waits for. It is nil until Run is called.
	spawn func(func(context.Context))
}

// NewPool returns a Pool with a lease of its own. It follows nothing until Run is called.
func NewPool(logins *login.Service, store Store, views ViewSource) *Pool {
	return &Pool{
		logins: logins, store: store, views: views, log: logins.Config.Log,
		leaseID:  seal.NewSecret(),
		stopping: make(chan struct{}),
		watchers: map[string]*watcher{},
	}
}

// Run holds the lease and follows its orders until ctx ends. It then lets the calls
// that are under way finish, and gives up the lease so that another replica takes over at once.
func (p *Pool) Run(ctx context.Context) {
	work, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	p.mu.Lock()
	p.spawn = func(do func(context.Context)) {
		p.running.Go(func() { do(work) })
	}
	p.mu.Unlock()
	p.syncUntil(work, ctx.Done())

	// The lock keeps a request from starting a watcher once the wait for the watchers has begun.
	p.mu.Lock()
	close(p.stopping)
	p.mu.Unlock()
	timeout := time.AfterFunc(stopTimeout, abort)
	defer timeout.Stop()
	stopped := make(chan struct{})
	go func() {
		p.running.Wait()
		close(stopped)
	}()
	p.syncUntil(work, stopped)

	release, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if err := p.store.ExtendLease(release, p.leaseID, 0); err != nil {
		p.log.Warn("cannot give up the lease, so its orders wait a few seconds for another replica", "error", err)
	}
}

// syncUntil syncs until done is closed. It logs when that begins to fail and when it works again, and not each time.
func (p *Pool) syncUntil(ctx context.Context, done <-chan struct{}) {
	const task = "following orders"
	failing := false
	for wait := time.Duration(0); ; wait = syncInterval {
		select {
		case <-done:
			return
		case <-time.After(wait):
		}
		err := p.sync(ctx)
		if err != nil && !failing {
			p.log.Error("a background task fails, and keeps trying", "task", task, "error", err)
		}
		if err == nil && failing {
			p.log.Info("a background task works again", "task", task)
		}
		failing = err != nil
	}
}

// sync extends the lease, adopts orders that have lost theirs, and tells each watcher whose login was written elsewhere.
func (p *Pool) sync(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	began := time.Now()
	if began.Sub(p.extended) >= extendInterval {
		if err := p.store.ExtendLease(ctx, p.leaseID, millis.FromNow(leaseLifetime)); err != nil {
			return err
		}
		p.extended = began
	}
	if !p.isStopping() {
		adopted, err := p.store.AdoptLogins(ctx, p.leaseID, millis.Now())
		if err != nil {
			return err
		}
		if adopted > 0 {
			p.log.Info("adopted the orders of a replica that has stopped", "orders", adopted)
		}
	}
	revisions, err := p.store.LeasedLogins(ctx, p.leaseID)
	if err != nil {
		return err
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	p.synced = began
	for id, w := range p.watchers {
		revision, leased := revisions[id]
		if w.latest != nil && (!leased || revision > w.latest.Row.Revision) {
			w.outdated = true
			w.wake()
		}
	}
	for id := range revisions {
		if p.watchers[id] == nil {
			p.startWatcher(id, nil)
		}
	}
	return nil
}

// startWatcher starts a watcher for a login, which is nil if it has yet to be read. The caller holds the lock.
func (p *Pool) startWatcher(id string, l *login.Login) {
	if p.spawn == nil || p.isStopping() {
		return
	}
	w := newWatcher(p, id, l)
	p.watchers[id] = w
	p.spawn(w.run)
}

// LeaseID implements login.Watchers.
func (p *Pool) LeaseID() string { return p.leaseID }

// Watch implements login.Watchers.
func (p *Pool) Watch(l *login.Login) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w := p.watchers[l.ID()]; w != nil {
		w.remember(l)
		w.wake()
	} else {
		p.startWatcher(l.ID(), l)
	}
}

// Committed implements login.Watchers. It starts no watcher for an order that was
// just adopted. The sync does that, and keeps the first poll apart from the former replica's last.
func (p *Pool) Committed(l *login.Login) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w := p.watchers[l.ID()]; w != nil {
		w.remember(l)
		w.wake()
	}
}

// Known implements login.Watchers.
func (p *Pool) Known(id string) *login.Login {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := p.watchers[id]
	if w == nil || w.outdated || time.Since(p.synced) > maxSyncAge {
		return nil
	}
	if w.latest.Row.LeaseID != p.leaseID || !w.latest.IsWatched() {
		return nil
	}
	return w.latest
}

// AwaitFirstPoll gives the watcher of a new order a moment to poll it once. A simulator that approves by itself has then
// been heard before any page is shown, so that an application's tests can log in by following redirects alone.
func (p *Pool) AwaitFirstPoll(loginID string) {
	p.mu.Lock()
	w := p.watchers[loginID]
	p.mu.Unlock()
	if w != nil {
		p.sleep(firstPollWait, w.polled)
	}
}

// Orders returns how many orders this replica follows.
func (p *Pool) Orders() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.watchers)
}

// holdsLease reports whether the lease is sure to last for at least extendInterval more.
func (p *Pool) holdsLease() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Since(p.synced) < maxSyncAge
}

func (p *Pool) isStopping() bool {
	select {
	case <-p.stopping:
		return true
	default:
		return false
	}
}

// sleep waits for d, or until wake or the pool's stopping cuts that short. wake may be nil.
func (p *Pool) sleep(d time.Duration, wake <-chan struct{}) {
	select {
	case <-time.After(d):
	case <-wake:
	case <-p.stopping:
	}
}
