package watch

import (
	"context"
	"log/slog"
	"maps"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/login"
	"portvakt/storage"
	"portvakt/upstream"
)

// TestFrejaHoldsFiftyLoginsASecond runs the real watcher at the pace of the real Freja client. The service and the
// database are in memory, since 45,000 logins through TLS, RSA and SQLite would take minutes of real time.
func TestFrejaHoldsFiftyLoginsASecond(t *testing.T) {
	t.Parallel()
	const perSecond = 50
	duration := 15 * time.Minute
	if testing.Short() || hasRaceDetector() {
		duration = time.Minute
	}
	view := newView()
	synctest.Test(t, func(t *testing.T) {
		load := &frejaLoad{revisions: map[string]int64{}, approvals: map[string]time.Time{}}
		method := upstream.Method{Levels: []upstream.Level{upstream.Level3}, Poller: load, Timing: frejaTiming()}
		cfg := &config.Config{
			Log: slog.New(slog.DiscardHandler), Lifetimes: config.Lifetimes{Login: 10 * time.Minute},
			Methods: map[string]*config.Method{frejaQR: {ID: frejaQR, Method: method}},
		}
		logins := &login.Service{Config: cfg, Store: load, Views: fixedView{view}, Router: &failover.Router{Config: cfg}, Observer: &world{}}
		pool := NewPool(logins, load, fixedView{view})
		logins.Watchers = pool
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { pool.Run(ctx) })
		defer running.Wait()
		defer stop()

		random := rand.New(rand.NewPCG(1, 1))
		total := perSecond * int(duration.Seconds())
		for range total {
			time.Sleep(time.Second / perSecond)
			l := logins.New(view, view.Clients.Get(clientID), newRequest(), login.Visitor{Secret: "browser"})
			approval := time.Now().Add(3*time.Second + time.Duration(random.Int64N(int64(12*time.Second))))
			load.mu.Lock()
			load.approvals[l.ID()] = approval
			load.mu.Unlock()
			assert.Must(l.Start(context.WithValue(ctx, approvalTime{}, approval), login.Choice{Method: frejaQR}))
		}
		pass(30 * time.Second)

		load.mu.Lock()
		defer load.mu.Unlock()
		if len(load.delays) != total {
			t.Fatalf("%d of %d approvals were stored", len(load.delays), total)
		}
		slices.Sort(load.delays)
		p99 := load.delays[total*99/100]
		t.Logf("%d logins, %.1f polls each; noticed after %v at the median and %v at p99",
			total, float64(load.polls)/float64(total), load.delays[total/2], p99)
		if p99 > 4*time.Second {
			t.Errorf("approvals are noticed after %v at p99", p99)
		}
	})
}

func hasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// approvalTime is the key of the context value that tells Start when the person will approve.
type approvalTime struct{}

// A frejaLoad is both the service and the database. It has only the methods that a login without faults needs.
type frejaLoad struct {
	login.Store
	upstream.Canceller

	mu sync.Mutex
	// revisions holds the logins that are under the lease, and approvals when each login's person approves.
	revisions map[string]int64
	approvals map[string]time.Time
	rows      sync.Map
	// delays holds the time from each approval until it was stored.
	delays []time.Duration
	polls  int
}

func (f *frejaLoad) Start(ctx context.Context, _ upstream.Request) (upstream.Progress, upstream.State, error) {
	approval := ctx.Value(approvalTime{}).(time.Time)
	return upstream.Progress{Stage: upstream.Waiting}, strconv.AppendInt(nil, approval.UnixNano(), 10), nil
}

// Poll takes 200 ms. It never finds the order in the app, which is the worst case: the watcher keeps to its slower pace.
func (f *frejaLoad) Poll(_ context.Context, state upstream.State) (upstream.Progress, error) {
	untilApproval := time.Until(time.Unix(0, assert.Must(strconv.ParseInt(string(state), 10, 64))))
	time.Sleep(200 * time.Millisecond)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.polls++
	if untilApproval <= 0 {
		return upstream.Progress{Identity: identityOf(rightPerson, string(state))}, nil
	}
	return upstream.Progress{Stage: upstream.Waiting}, nil
}

func (f *frejaLoad) SaveLogin(_ context.Context, row *storage.Login, _ ...storage.Write) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	row.Revision++
	f.rows.Store(row.ID, *row)
	f.revisions[row.ID] = row.Revision
	if row.LeaseID == "" {
		delete(f.revisions, row.ID)
	}
	if row.Stage == string(login.Approved) {
		f.delays = append(f.delays, time.Since(f.approvals[row.ID]))
	}
	return nil
}

func (f *frejaLoad) Login(_ context.Context, id string) (*storage.Login, error) {
	row, _ := f.rows.Load(id)
	return new(row.(storage.Login)), nil
}

func (f *frejaLoad) LeasedLogins(context.Context, string) (map[string]int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.revisions), nil
}

func (*frejaLoad) ExtendLease(context.Context, string, storage.Millis) error { return nil }

func (*frejaLoad) AdoptLogins(context.Context, string, storage.Millis) (int64, error) { return 0, nil }
