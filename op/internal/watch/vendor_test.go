package watch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/freja"
	"portvakt/upstream/nin"
)

// The ids of the methods. Each has a fake service of its own.
const (
	bankID = "bankid"
	// frejaQR gives a result as often as it is asked, and its two minutes run from the start of the order.
	frejaQR = "freja"
	// frejaPush sends its order to a phone.
	frejaPush = "freja-push"
	// signicat sends a new QR code with each poll.
	signicat = "signicat"
	// redirecting has a Finish that uses the return up, and offline has one that can be repeated.
	redirecting = "redirecting"
	offline     = "offline"
)

var (
	rightPerson = nin.Number{Country: "SE", Value: "199001012385"}
	otherPerson = nin.Number{Country: "SE", Value: "197902069272"}
	errOutage   = errors.New("the service does not answer")
)

// frejaTiming returns the Timing of the real Freja client, which a method has even if its settings are missing.
var frejaTiming = sync.OnceValue(func() upstream.Timing {
	root := assert.Must(settings.Parse("op.yaml", "u: {}\nm: {}", os.LookupEnv))
	service := freja.Open(root.Section("u"), upstream.Env{Log: slog.New(slog.DiscardHandler)})
	return service.Method(root.Section("m")).Timing
})

// An approvalKind is what is right or wrong with an approval.
type approvalKind string

const (
	acceptable    approvalKind = "acceptable"
	byOtherPerson approvalKind = "by another person"
	atLowLevel    approvalKind = "at too low a level"
	withoutKey    approvalKind = "without a key"
	// highRisk is a genuine approval that the method itself refuses.
	highRisk approvalKind = "with a high risk"
)

// An order is what a fake service knows of an order or a redirect session. The world's lock guards it.
type order struct {
	id, method, txn string
	created         time.Time
	pushed, opened  bool
	// approval and failure say how the order has ended, and are empty while it is pending.
	approval approvalKind
	failure  upstream.Reason
	ended    time.Time
	// gone says that a service which gives a result only once has given it, or was told to cancel.
	gone bool
	// approveOnCancel has the person approve just before the order is cancelled.
	approveOnCancel bool

	cancels, finishes int
	// caller made the last call about the order, polledBy the last poll, and fetchedBy was last given its result.
	caller         *replica
	callsUnderWay  int
	pollEnded      time.Time
	polledBy       *replica
	lastPollFailed bool
	fetchedBy      *replica
	fetched        time.Time
	// loginID is set once a login has stored the order. starterKnowsIsStored is false if that commit's answer was lost.
	loginID              string
	starterKnowsIsStored bool
}

func (o *order) givesResultOnce() bool { return o.method == bankID || o.method == redirecting }

func (o *order) isSession() bool { return o.method == redirecting || o.method == offline }

// isPending first ends the order if its time is up.
func (o *order) isPending() bool {
	if !o.ended.IsZero() {
		return false
	}
	isFreja := o.method == frejaQR || o.method == frejaPush
	lifetime, reason := 3*time.Minute, upstream.Timeout
	switch {
	case o.isSession():
		return true
	case isFreja && o.pushed:
		lifetime = 2 * time.Minute
	case isFreja:
		lifetime, reason = 2*time.Minute, upstream.NotStarted
	case !o.opened:
		lifetime, reason = 30*time.Second, upstream.NotStarted
	}
	if time.Since(o.created) < lifetime {
		return true
	}
	o.failure = reason
	o.ended = o.created.Add(lifetime)
	return false
}

// end ends the order with an approval or a failure, if it is still pending.
func (o *order) end(approval approvalKind, failure upstream.Reason) {
	if o.isPending() {
		o.approval, o.failure = approval, failure
		o.ended = time.Now()
	}
}

// result gives the end of the order to a replica. An approval has the order's id as its evidence.
func (o *order) result(to *replica) (*upstream.Identity, error) {
	if o.givesResultOnce() && (o.gone || o.method == bankID && time.Since(o.ended) > 3*time.Minute) {
		return nil, upstream.Fail(upstream.Unknown, "%w", upstream.ErrCollected)
	}
	o.gone = true
	o.fetchedBy = to
	o.fetched = time.Now()
	if o.approval == "" {
		return nil, upstream.Fail(o.failure, "as the test says")
	}
	identity := identityOf(rightPerson, o.id)
	switch o.approval {
	case byOtherPerson:
		identity = identityOf(otherPerson, o.id)
	case atLowLevel:
		identity.Level = upstream.Level2
	case withoutKey:
		identity.Key = ""
	case highRisk:
		return nil, &upstream.Failure{Reason: upstream.HighRisk, Cause: errors.New("as the test says"), Refused: identity}
	default:
	}
	return identity, nil
}

func identityOf(number nin.Number, evidence string) *upstream.Identity {
	return &upstream.Identity{
		Key: upstream.NumberKey(number), UserID: number.Value, AMR: "fake", Level: upstream.Level3,
		Person: upstream.Person{Number: number}, Evidence: upstream.Evidence{Reference: evidence, Signature: "signed " + evidence},
	}
}

// A vendorClient is one replica's client for one fake service. It reports each call that breaks the rules of upstream.Poller.
type vendorClient struct {
	upstream.Service
	*replica
	method string
}

func (c vendorClient) describe() upstream.Method {
	m := upstream.Method{Brand: upstream.BankID, Levels: []upstream.Level{upstream.Level3}, CommonKey: true, Poller: c, Display: c}
	switch c.method {
	case bankID:
		m.Timing = upstream.Timing{
			PollUnopened: 2 * time.Second, PollOpened: 2 * time.Second, MinGap: time.Second, LinkLifetime: 30 * time.Second,
		}
	case signicat:
		m.Timing = upstream.Timing{PollUnopened: time.Second, PollOpened: time.Second, LinkLifetime: 30 * time.Second}
		m.QRFromPoll = true
	case frejaQR, frejaPush:
		m.Brand = upstream.Freja
		m.Timing = frejaTiming()
		if c.method == frejaPush {
			m.IdentifyBy = upstream.ByNumber
		}
	default:
		m.Poller, m.Display = nil, nil
		m.Redirector, m.Canceller = c, c
		m.FinishesOffline = c.method == offline
	}
	return m
}

// call runs atVendor under the world's lock, halfway through the time that a call takes. It fails during an outage.
func (c vendorClient) call(ctx context.Context, atVendor func()) error {
	c.mu.Lock()
	latency, hangs := c.latency, c.outagesHang
	isDown := time.Now().Before(c.downUntil[c.method])
	hasCrashed := c.crashed
	c.mu.Unlock()
	if isDown && hangs {
		_ = sleep(ctx, 30*time.Second)
	}
	if isDown || hasCrashed {
		return errOutage
	}
	if err := sleep(ctx, latency/2); err != nil {
		return err
	}
	c.locked(atVendor)
	return sleep(ctx, latency/2)
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (c vendorClient) Check(ctx context.Context) []upstream.Finding {
	return []upstream.Finding{{Failed: c.call(ctx, func() {}) != nil}}
}

func (c vendorClient) Start(ctx context.Context, req upstream.Request) (upstream.Progress, upstream.State, error) {
	o := &order{method: c.method, txn: req.Reference, pushed: req.Identifier.Kind != ""}
	err := c.call(ctx, func() {
		o.id = fmt.Sprint("order ", len(c.orders)+1)
		o.created = time.Now()
		c.orders = append(c.orders, o)
		if attempt := c.attempts[o.txn]; ctx.Value(fromWatcher{}) != nil && attempt.renewalsAsked <= attempt.renewals {
			c.problem("%s renews an order though no page has asked", o.id)
		}
	})
	if err != nil {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unavailable, "%w", err)
	}
	return upstream.Progress{Stage: upstream.Waiting}, upstream.State(o.id), nil
}

func (c vendorClient) Show(state upstream.State, stage upstream.Stage) (upstream.Progress, error) {
	progress := upstream.Progress{Stage: stage}
	if stage == upstream.Waiting {
		progress.AppLink = func(upstream.Device) string { return string(state) }
		if c.method != signicat {
			progress.QR = string(state)
		}
	}
	return progress, nil
}

func (c vendorClient) Poll(ctx context.Context, state upstream.State) (progress upstream.Progress, result error) {
	o := c.beginCall(state, c.checkPoll)
	err := c.call(ctx, func() {
		if c.panics > 0 {
			c.panics--
			panic("as the test says")
		}
		switch {
		case !o.isPending():
			progress.Identity, result = o.result(c.replica)
		case o.opened:
			progress.Stage = upstream.Approving
		default:
			progress = upstream.Progress{Stage: upstream.Waiting, QR: polledQR(o, time.Now())}
		}
	})
	c.endCall(o, func() {
		o.polledBy = c.replica
		o.pollEnded = time.Now()
		o.lastPollFailed = err != nil
	})
	if err != nil {
		return upstream.Progress{}, err
	}
	return progress, result
}

func polledQR(o *order, at time.Time) string { return fmt.Sprint(o.id, " at ", at.Unix()) }

func (c vendorClient) Cancel(ctx context.Context, state upstream.State) error {
	o := c.beginCall(state, c.checkCancel)
	defer c.endCall(o, func() {})
	return c.call(ctx, func() {
		o.cancels++
		if o.approveOnCancel {
			o.end(acceptable, "")
		}
		if o.isPending() {
			o.end("", upstream.Cancelled)
			o.gone = true
		}
	})
}

func (c vendorClient) beginCall(state upstream.State, check func(*order)) (o *order) {
	c.locked(func() {
		o = c.orderOf(state)
		if !c.crashed && !o.isSession() {
			check(o)
			o.caller = c.replica
			o.callsUnderWay++
		}
	})
	return o
}

func (c vendorClient) endCall(o *order, note func()) {
	c.locked(func() {
		o.callsUnderWay = max(0, o.callsUnderWay-1)
		if !c.crashed {
			note()
		}
	})
}

func (c vendorClient) checkPoll(o *order) {
	c.checkCaller(o)
	// A replica that has lost its lease cannot know what the next one does.
	leasesHeld := o.caller == nil || o.caller == c.replica || o.caller.heldLeaseSince(o.created) && c.heldLeaseSince(o.created)
	afterCrash := o.caller != nil && o.caller.crashed && o.callsUnderWay == 0
	if gap := time.Since(o.pollEnded); gap < c.describe().Timing.MinGap && (leasesHeld || afterCrash) {
		c.problem("%s is polled %v after its last poll", o.id, gap)
	}
	if o.callsUnderWay > 0 && leasesHeld && c.panicsWanted == 0 {
		c.problem("%s is polled during another call", o.id)
	}
}

func (c vendorClient) checkCancel(o *order) {
	if !o.starterKnowsIsStored && o.caller == nil {
		// No page has shown the order.
		return
	}
	c.checkCaller(o)
	if o.polledBy != c.replica || time.Since(o.pollEnded) > time.Second {
		c.problem("%s is cancelled without a poll just before", o.id)
	}
}

// checkCaller reports a call about a login's present order from a replica that does not hold its lease.
func (c vendorClient) checkCaller(o *order) {
	if !c.isCurrent(o) {
		return
	}
	row, err := c.store.Login(context.Background(), o.loginID)
	if err == nil && (row.LeaseID != c.pool.leaseID || !time.Now().Before(c.leaseExpires)) {
		c.problem("a replica calls about %s without its lease", o.id)
	}
}

func (c vendorClient) Begin(ctx context.Context, req upstream.Request) (upstream.Redirect, upstream.State, error) {
	_, state, err := c.Start(ctx, req)
	return upstream.Redirect{URL: "https://eid.example.se"}, state, err
}

func (c vendorClient) Finish(ctx context.Context, state upstream.State, _ upstream.Return) (identity *upstream.Identity, result error) {
	err := c.call(ctx, func() {
		o := c.orderOf(state)
		o.finishes++
		if o.isPending() {
			result = upstream.Fail(upstream.Unverified, "the session has not ended")
			return
		}
		if o.fetchedBy != nil && o.givesResultOnce() {
			c.problem("Finish runs twice for the return of %s", o.id)
		}
		identity, result = o.result(c.replica)
	})
	if err != nil {
		return nil, err
	}
	return identity, result
}
