package faults

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// A collected login waits for BankID behind a balancer with two replicas. The first of them follows its order.
type collected struct {
	*harness.World
	*balancer
	t       *testing.T
	request *harness.Request
	browser *harness.Browser
	page    *harness.Page
}

// beginCollected also makes the test parallel.
func beginCollected(t *testing.T) *collected {
	t.Parallel()
	c := &collected{t: t, browser: harness.NewBrowser(t)}
	c.World, c.balancer = balanced(t, 2, harness.Options{})
	c.start(c.replicas...)
	c.request = c.App(t, harness.ClientID).Request("acr_values", "method:bankid-direct")
	// The replica that starts an order follows it.
	c.set(func() { c.only = c.replicas[0] })
	c.page = c.browser.Get(c.request.URL()).Expect("wait")
	c.set(func() { c.only = nil })
	return c
}

func (c *collected) order() control.Order {
	return assert.Must(c.Sim.Control.Orders(c.t.Context(), control.BankID))[0]
}

// status asks as the page's script does. An error is that of a replica that was killed, or of a tab that was closed.
func (c *collected) status(ctx context.Context) {
	if resp, err := c.browser.Client.Do(assert.Must(http.NewRequestWithContext(ctx, http.MethodGet, c.page.URL.String()+"/status", nil))); err == nil {
		resp.Body.Close()
	}
}

// stall approves the order, and returns once the first replica is in the midst of collecting it.
// Every later request goes to the second.
func (c *collected) stall(kind control.FaultKind) (mend func()) {
	inject := func(kind control.FaultKind, calls int) {
		fault := control.Fault{Service: control.BankID, Operation: "collect", Kind: kind, Calls: calls}
		assert.Check(c.t, c.Sim.Control.Inject(c.t.Context(), fault))
	}
	// No collect may fetch the result between the approval and the fault.
	inject(control.Unavailable, 0)
	assert.Must(c.Sim.Control.Act(c.t.Context(), control.Action{Do: control.Approve, Newest: true}))
	inject(kind, 1)
	mend = func() { assert.Check(c.t, c.Sim.Control.ClearFaults(context.Background())) }
	c.t.Cleanup(mend)
	before := c.order().Collects
	harness.Eventually(c.t, "a collect", func() bool {
		if kind == control.DelayReply {
			return c.order().Delivered
		}
		return c.order().Collects > before
	})
	c.set(func() { c.only = c.replicas[1] })
	return mend
}

// finish expects the order that was approved to give the login.
func (c *collected) finish() {
	c.t.Helper()
	c.request.Finish(c.t, c.page.Await())
	assert.Same(c.t, "orders", len(assert.Must(c.Sim.Control.Orders(c.t.Context(), control.BankID))), 1)
	expectPace(c.t, c.World)
}

func expectPace(t *testing.T, w *harness.World) {
	t.Helper()
	for _, order := range assert.Must(w.Sim.Control.Orders(t.Context(), control.BankID)) {
		if order.Collects > 1 && order.ShortestGap < time.Second {
			t.Errorf("an order was collected twice within %v", order.ShortestGap)
		}
	}
}

func TestBankIDIsCollectedAtOnePaceByManyTabs(t *testing.T) {
	c := beginCollected(t)
	db := harness.OpenSQL(t, c.Database)
	ctx, cancel := context.WithCancel(t.Context())
	var tabs sync.WaitGroup
	for range 6 {
		tabs.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
				c.status(t.Context())
			}
		})
	}
	// Postgres marks a row with the last transaction that wrote it.
	writes := map[string]bool{}
	harness.Eventually(t, "four collects", func() bool {
		var writer string
		assert.Check(t, db.QueryRow("SELECT xmin::text FROM logins").Scan(&writer))
		writes[writer] = true
		return c.order().Collects >= 4
	})
	cancel()
	tabs.Wait()
	order := c.order()
	each := time.Since(order.Created) / time.Duration(order.Collects-1)
	t.Logf("%d collects, one every %v, at least %v apart; %d versions of the row", order.Collects, each, order.ShortestGap, len(writes))
	if each < 1500*time.Millisecond || each > 5*time.Second || len(writes) > 1+2*order.Collects {
		t.Error("want a collect about every two seconds, and no write between them")
	}
	assert.Must(c.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true}))
	c.finish()
}

func TestBankIDResultOutlivesAConflictingWriteAndThenItsReplica(t *testing.T) {
	c := beginCollected(t)
	mend := c.stall(control.DelayReply)
	// This write comes between the replica's read of the login and its write of the result.
	c.page.Click("#extend").Expect("wait")
	mend()
	db := harness.OpenSQL(t, c.Database)
	harness.Eventually(t, "the result to be stored", func() bool { return db.QueryRow("SELECT 1 FROM logins WHERE person IS NOT NULL").Scan(new(int)) == nil })
	c.replicas[0].Kill()
	c.finish()
}

func TestBankIDResultOutlivesARefusedCommit(t *testing.T) {
	c := beginCollected(t)
	mend := c.stall(control.DelayReply)
	db := harness.OpenSQL(t, c.Database)
	assert.Must(db.Exec("ALTER TABLE logins ADD CONSTRAINT refuse CHECK (person IS NULL)"))
	mend()
	// This is longer than a lease, which the replica must keep while it tries to store the result.
	before := c.order().Collects
	for range 10 {
		c.status(t.Context())
		time.Sleep(time.Second)
	}
	assert.Same(t, "collects after the result was given", c.order().Collects, before)
	assert.Must(db.Exec("ALTER TABLE logins DROP CONSTRAINT refuse"))
	c.finish()
}

func TestAnotherReplicaAdoptsTheOrderOfOneThatIsKilled(t *testing.T) {
	c := beginCollected(t)
	c.stall(control.Hang)
	c.replicas[0].Kill()
	killed := time.Now()
	// No page asks meanwhile.
	harness.Eventually(t, "the result to be fetched", func() bool { return c.order().Delivered })
	if took := time.Since(killed); took > 15*time.Second {
		t.Errorf("the order was adopted after %v", took)
	}
	t.Logf("adopted and collected after %v", time.Since(killed))
	c.finish()
}

func TestAReplicaThatStopsStoresTheResultThatIsOnItsWay(t *testing.T) {
	c := beginCollected(t)
	mend := c.stall(control.DelayReply)
	time.AfterFunc(time.Second, mend)
	c.replicas[0].Stop()
	c.finish()
}

func TestKillAfterBankIDRepliesCostsOneRetry(t *testing.T) {
	c := beginCollected(t)
	c.stall(control.DelayReply)
	c.replicas[0].Kill()
	failed := c.page.Await().Expect("failure/error")
	assert.Check(t, c.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 60}))
	c.request.Finish(t, c.Approve(t, failed.Click("#retry"), "default"))
	assert.Same(t, "successes", len(c.AuditList("--outcome", "success")), 1)
	expectPace(t, c.World)
}

func TestBankIDLoginsOutliveARollingRestart(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{Settings: "shutdown_delay: 2s"})
	b.start(b.replicas...)
	logins := traffic.Start(t, w, strings.Fields(strings.Repeat("bankid-direct ", 4)), nil)
	for _, r := range b.replicas {
		r.Stop()
		b.start(r)
	}
	logins.AwaitLogins()
	logins.StopAndVerify()
	expectPace(t, w)
}

// Here the kills fall where they happen to. Each retry must be for a result that BankID gave and no replica stored.
func TestBankIDLoginsOutliveKillsUnderLoad(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 3, harness.Options{})
	b.start(b.replicas...)
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 60}))
	app := w.App(t, harness.ClientID)
	pages := map[*harness.Request]*harness.Page{}
	var statuses []func()
	people := []string{"default", "accents", "extended", "basic", "other-org", "coordination"}
	for range people {
		request, browser := app.Request("acr_values", "method:bankid-direct"), harness.NewBrowser(t)
		pages[request] = browser.Get(request.URL()).Expect("wait")
		c := &collected{browser: browser, page: pages[request]}
		statuses = append(statuses, func() { c.status(t.Context()) })
	}
	orders := assert.Must(w.Sim.Control.Orders(t.Context(), control.BankID))
	for i, order := range orders {
		assert.Must(w.Sim.Control.Act(t.Context(), control.Action{Do: control.Open, ID: order.ID, Person: people[i]}))
	}
	ctx, cancel := context.WithCancel(t.Context())
	var tabs sync.WaitGroup
	for _, status := range statuses {
		tabs.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
				status()
			}
		})
	}
	for i, order := range orders {
		assert.Must(w.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, ID: order.ID}))
		r := b.replicas[i%len(b.replicas)]
		r.Kill()
		b.start(r)
	}
	cancel()
	tabs.Wait()
	retries := 0
	for request, page := range pages {
		if page = page.Await(); page.Kind() == "failure/error" {
			retries++
			page = w.Approve(t, page.Click("#retry"), "default")
		}
		request.Finish(t, page)
	}
	t.Logf("%d logins and as many kills, %d retries", len(pages), retries)
	for _, order := range assert.Must(w.Sim.Control.Orders(t.Context(), control.BankID)) {
		assert.Same(t, "an order's result was fetched", order.Delivered, true)
	}
	assert.Same(t, "successes", len(w.AuditList("--outcome", "success")), len(pages))
	expectPace(t, w)
}
