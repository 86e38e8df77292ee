package login

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"portvakt/internal/audit"
	"portvakt/upstream"
)

const (
	// pushWindow is the time in which person_rate_limit counts.
	pushWindow = 10 * time.Minute
	// cancelTimeout is short, since a person is waiting and the order dies by itself.
	cancelTimeout = 2 * time.Second
)

// A Choice is how a person wants to log in.
type Choice struct {
	Method     string
	SameDevice bool
	// Identifier is zero until the person has given one.
	Identifier upstream.Identifier
	Address    netip.Addr
}

// Choose gives up the present attempt, and lets the person pick a method.
func (l *Login) Choose(ctx context.Context) error {
	if !l.open() {
		return ErrWrongPhase
	}
	// Someone did approve, and starting over must not wipe out the trace of that.
	if l.Phase() == Approved {
		if err := l.Disown(ctx); err != nil {
			return err
		}
	}
	return l.abandon(ctx, func() error {
		l.Attempt = nil
		return l.save(ctx)
	})
}

// abandon cancels the present order, once step has stored that it is no longer wanted.
// The other way round, a poll could find it cancelled and end the login.
func (l *Login) abandon(ctx context.Context, step func() error) error {
	method := l.Method()
	var state upstream.State
	if method != nil {
		state = l.Attempt.State
	}
	if err := step(); err != nil {
		return err
	}
	if state != nil && method.Poller != nil {
		l.cancelOrder(ctx, method.Poller, state)
	}
	return nil
}

func (l *Login) cancelOrder(ctx context.Context, poller upstream.Poller, state upstream.State) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer cancel()
	if err := poller.Cancel(ctx, state); err != nil {
		l.warn(ctx, "cannot cancel an order", slog.Any("error", err))
	}
}

// Start begins an attempt. It returns where to send the browser, if the method redirects.
// An upstream's refusal is no error: it leaves the login Failed.
func (l *Login) Start(ctx context.Context, c Choice) (*upstream.Redirect, error) {
	if !l.open() || !slices.Contains(l.Request.Methods, c.Method) {
		return nil, ErrWrongPhase
	}
	if l.Phase() == Waiting || l.Phase() == Approved {
		// A person can have only one order at a time, and an identity that waits must be recorded.
		if err := l.Choose(ctx); err != nil {
			return nil, err
		}
	}
	if l.Recorded {
		l.Txn, l.Recorded = audit.NewID(), false
	}
	l.Address = c.Address
	l.extendDeadline()
	if !l.prepare(c) {
		return nil, l.save(ctx)
	}
	if redirector := l.Method().Redirector; redirector != nil {
		return l.begin(ctx, redirector)
	}
	l.Attempt.ShowUntil = after(showFor)
	_, err := l.order(ctx)
	return nil, err
}

// prepare sets up an attempt, and reports whether it has all that the method needs.
func (l *Login) prepare(c Choice) bool {
	l.Attempt = &Attempt{Method: c.Method, SameDevice: c.SameDevice}
	kind := l.Method().IdentifyBy
	switch lock := l.Request.Lock; {
	case kind == "":
		// The order names nobody.
	case kind == upstream.ByNumber && lock.Country == "SE":
		l.Attempt.Identifier = upstream.Identifier{Kind: kind, Value: lock.Value}
	case kind == c.Identifier.Kind:
		l.Attempt.Identifier = c.Identifier
	default:
		return false
	}
	l.Attempt.Started = now()
	return true
}

func (l *Login) begin(ctx context.Context, redirector upstream.Redirector) (*upstream.Redirect, error) {
	if ok, err := l.mayPush(ctx); !ok {
		return nil, err
	}
	req := l.upstreamRequest()
	req.ReturnURL = l.service.Config.URL + "/callback/" + l.Reference()
	redirect, state, err := redirector.Begin(ctx, req)
	if err != nil {
		return nil, l.fail(ctx, err)
	}
	l.Attempt.State = state
	if err := l.save(ctx); err != nil {
		return nil, err
	}
	if l.Method().SelfContained {
		l.service.recent.put(l.row)
	}
	return &redirect, nil
}

// order starts an order at a polled upstream.
func (l *Login) order(ctx context.Context) (upstream.Progress, error) {
	if ok, err := l.mayPush(ctx); !ok {
		return upstream.Progress{}, err
	}
	poller := l.Method().Poller
	progress, state, err := poller.Start(ctx, l.upstreamRequest())
	if err != nil {
		return upstream.Progress{}, l.fail(ctx, err)
	}
	l.Attempt.State, l.Attempt.Renewing = state, 0
	if err := l.save(ctx); err != nil {
		l.cancelOrder(ctx, poller, state)
		return upstream.Progress{}, err
	}
	return progress, nil
}

// mayPush holds back orders to a person who has had too many: anyone can start one. It fails the attempt if not.
func (l *Login) mayPush(ctx context.Context) (bool, error) {
	to, limit := l.Attempt.Identifier, l.service.Config.PersonRateLimit
	if to.Kind == "" || limit == 0 {
		return true, nil
	}
	pushes, err := l.service.Store.Count(ctx, l.view.Vault.CounterID("push", string(to.Kind), strings.ToLower(to.Value)), now(), after(pushWindow))
	if err != nil {
		return false, err
	}
	if pushes > int64(limit) {
		return false, l.fail(ctx, upstream.Fail(upstream.RateLimited, "the person is past person_rate_limit"))
	}
	return true, nil
}

func (l *Login) upstreamRequest() upstream.Request {
	req := upstream.Request{
		Reference: l.Txn, Language: l.Language, Address: l.Address, Wants: l.Request.Ask.Wants(),
		Identifier: l.Attempt.Identifier, Lock: l.Request.Lock, Hint: l.Request.Hint,
		Message: l.Request.Messages.In(l.Language), Connect: l.Request.Connect, SameDevice: l.Attempt.SameDevice,
	}
	if l.service.Config.Audit.Evidence {
		req.Wants |= upstream.WantEvidence
	}
	req.MinLevel, _ = l.Method().Satisfies(l.Request.RequiredACR)
	return req
}
