package login

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/upstream"
)

// pushWindow is the time in which person_rate_limit counts.
const pushWindow = 10 * time.Minute

// A Choice is how a person wants to log in.
type Choice struct {
	Method     string
	SameDevice bool
	// Identifier is zero until the person has given one.
	Identifier upstream.Identifier
	Address    netip.Addr
	// Touch is the page's word that the screen takes touch.
	Touch bool
	// Device and DeviceID are for a method that has TakesDevice.
	Device   upstream.Device
	DeviceID string
	// Earlier holds the ids of the logins in which the same browser last started an order.
	Earlier []string
}

// Choose gives up the present attempt, and lets the person pick a method.
func (l *Login) Choose(ctx context.Context) error { return l.then(ctx, l.backToChoice()) }

// SetLanguage changes the language of the pages, and of the attempts to come.
func (l *Login) SetLanguage(ctx context.Context, language string) error {
	return l.insist(ctx, func() error {
		if !l.Open() {
			return ErrWrongPhase
		}
		l.Language = language
		return nil
	})
}

func (l *Login) backToChoice() (err error) {
	switch {
	case l.Phase == Choosing:
		return nil
	// Someone did approve, and starting over must not wipe out the trace of that.
	case l.Phase == Approved && l.Attempt.Carrier != nil:
		err = l.failAttempt(errWrongBrowser())
	case l.underWay():
		err = l.giveUp(Abandoned)
	}
	if err != nil {
		return err
	}
	if l.Phase == Failed {
		l.Txn = audit.NewID()
	}
	l.Attempt = nil
	return l.move(Choosing)
}

// Start begins an attempt. It returns where to send the browser, if the method redirects.
// An upstream's refusal is no error: it leaves the login Failed.
func (l *Login) Start(ctx context.Context, c Choice) (*upstream.Redirect, error) {
	if !slices.Contains(l.Request.Methods, c.Method) {
		return nil, ErrWrongPhase
	}
	// A person can have only one order at a time, so the present one goes first.
	hadOrder := l.underWay()
	err := l.backToChoice()
	if hadOrder {
		err = l.then(ctx, err)
	}
	if err != nil {
		return nil, err
	}
	l.Address = c.Address
	l.extendDeadline()
	if err := l.prepare(c); err != nil || l.Phase == Identifying {
		return nil, l.then(ctx, err)
	}
	l.Attempt.ShowUntil = after(showFor)
	l.clearWay(ctx, c.Earlier)
	return l.launch(ctx)
}

// prepare sets up an attempt, and leaves it Identifying if it lacks what the method needs.
func (l *Login) prepare(c Choice) error {
	l.Attempt = &Attempt{Method: c.Method, SameDevice: c.SameDevice, Device: c.Device, DeviceID: c.DeviceID}
	if l.Request.Sign != nil {
		l.Attempt.Language = l.Language
	}
	kind := l.Method().IdentifyBy
	if l.PushesToSigner(l.Method().Method) {
		kind = upstream.ByNumber
	}
	switch lock := l.Request.Lock; {
	case kind == "":
		// The order names nobody.
	case kind == upstream.ByNumber && lock.Country == "SE":
		l.Attempt.Identifier = upstream.Identifier{Kind: kind, Value: lock.Value}
	case kind == c.Identifier.Kind:
		l.Attempt.Identifier = c.Identifier
	default:
		return l.move(Identifying)
	}
	l.Attempt.Started = now()
	l.afterCommit(func(context.Context) { l.service.Observer.LoginStart(l.Client.ID, c.Method) })
	return l.move(Starting)
}

// launch asks the upstream for the attempt that is Starting.
func (l *Login) launch(ctx context.Context) (*upstream.Redirect, error) {
	tooMany, err := l.tooManyPushes(ctx)
	switch {
	case err != nil:
		return nil, err
	case tooMany:
		return nil, l.then(ctx, l.fail(upstream.Fail(upstream.RateLimited, "the person is past person_rate_limit")))
	}
	placed := l.place(ctx)
	if err := l.then(ctx, l.take(placed)); err != nil {
		l.withdraw(ctx, placed)
		return nil, err
	}
	if l.Phase != Away {
		return nil, nil
	}
	return placed.redirect, nil
}

// tooManyPushes counts an order that names a person, since anyone can start one.
func (l *Login) tooManyPushes(ctx context.Context) (bool, error) {
	to, limit := l.Attempt.Identifier, l.service.Config.PersonRateLimit
	if to.Kind == "" || limit == 0 {
		return false, nil
	}
	pushes, err := l.service.Store.Count(ctx, l.view.Vault.CounterID("push", string(to.Kind), strings.ToLower(to.Value)), now(), after(pushWindow))
	return pushes > int64(limit), err
}

func (l *Login) upstreamRequest() upstream.Request {
	req := upstream.Request{
		Reference: l.Txn, Language: l.Language, Address: l.Address, Wants: l.Request.Ask.Wants(),
		Identifier: l.Attempt.Identifier, Lock: l.Request.Lock, Hint: l.Request.Hint,
		Message: l.Request.Messages.In(l.Language), Connect: l.Request.Connect, SameDevice: l.Attempt.SameDevice,
		Device: l.Attempt.Device, DeviceID: l.Attempt.DeviceID, Lifetime: -since(l.Deadline), Sign: l.signing(),
	}
	if l.service.Config.Audit.Evidence || req.Sign != nil {
		req.Wants |= upstream.WantEvidence
	}
	if l.Client.Subject == clients.NumberSubject {
		req.Wants |= upstream.WantNumber
	}
	req.MinLevel, _ = l.Method().Satisfies(l.Request.RequiredACR)
	return req
}
