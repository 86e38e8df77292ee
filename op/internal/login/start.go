package login

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"portvakt/internal/audit"
	"portvakt/op/internal/millis"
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
	// Touch says that the page has found a touch screen.
	Touch bool
	// Device and DeviceID are for a method that has TakesDevice.
	Device   upstream.Device
	DeviceID string
	// Earlier holds the ids of the logins in which the same browser last started an order.
	Earlier []string
}

// Choose gives up the present attempt, and lets the person pick a method. If the order
// turns out to be approved, the login is Approved instead.
func (l *Login) Choose(ctx context.Context) error { return l.request(ctx, Leave, shortWait) }

// SetLanguage changes the language of the pages, and of the attempts to come.
func (l *Login) SetLanguage(ctx context.Context, language string) error {
	return l.Update(ctx, func() error {
		if !l.Phase.Open() {
			return ErrWrongPhase
		}
		l.Language = language
		return nil
	})
}

// backToChoice ends the attempt, if there is one. The login must have no order.
func (l *Login) backToChoice() error {
	var err error
	switch l.Phase {
	case Choosing:
		return nil
	case Approved:
		// Only an approval that another browser brought comes here. Starting over must not wipe out the trace of it.
		err = l.failAttempt(errWrongBrowser())
	case Redirected, Waiting:
		err = l.giveUp(Abandoned)
	default:
	}
	if err != nil {
		return err
	}
	if l.Phase == Failed {
		l.Txn = audit.NewID()
	}
	l.Attempt = nil
	return l.Move(Choosing)
}

// Start begins an attempt. It returns where to send the browser, if the method redirects. An upstream's refusal
// is no error: it leaves the login Failed. If the present order turns out to be approved, Start fails with ErrWrongPhase.
func (l *Login) Start(ctx context.Context, choice Choice) (*upstream.Redirect, error) {
	if !slices.Contains(l.Request.Methods, choice.Method) {
		return nil, ErrWrongPhase
	}
	// A person can have only one order at a time, so the present one must end first.
	if l.Phase.underWay() {
		if err := l.request(ctx, Leave, longWait); err != nil {
			return nil, err
		}
		if l.IsWatched() && l.Attempt.Pending != "" {
			return nil, ErrTryAgain
		}
		if l.Phase != Choosing {
			return nil, ErrWrongPhase
		}
	}
	if err := l.backToChoice(); err != nil {
		return nil, err
	}
	l.Address = choice.Address
	l.extendDeadline()
	if err := l.newAttempt(choice); err != nil {
		return nil, err
	}
	if l.Phase == Identifying {
		return nil, l.Commit(ctx)
	}
	l.Attempt.ShowUntil = millis.FromNow(showFor)
	l.service.endClashes(ctx, l, choice.Earlier)
	return l.startFirstOrder(ctx)
}

// StartBackchannel begins the only attempt of a new login that has no browser.
func (l *Login) StartBackchannel(ctx context.Context, method string, to upstream.Identifier) error {
	if err := l.newAttempt(Choice{Method: method, Identifier: to}); err != nil {
		return err
	}
	_, err := l.startFirstOrder(ctx)
	return err
}

// newAttempt moves the login to Starting, or to Identifying if the method must first be told whom to reach.
func (l *Login) newAttempt(choice Choice) error {
	l.Attempt = &Attempt{Method: choice.Method, SameDevice: choice.SameDevice, Device: choice.Device, DeviceID: choice.DeviceID}
	l.Configuration = l.Config().Digest
	l.lacksConfiguration = false
	if l.Request.Sign != nil {
		l.Attempt.Language = l.Language
	} else if l.HasBrowser() {
		l.Attempt.FetchedForGroup = groupWants(l.View, l.Client.SessionGroup, choice.Method)
	}
	l.Attempt.FetchedForSub = subjectWants(l.View, l.Client)
	kind := l.Method().IdentifyBy
	if l.PushesToSigner(l.Method().Method) {
		kind = upstream.ByNumber
	}
	switch lock := l.Request.Lock; {
	case kind == "":
		// The order names nobody.
	case kind == upstream.ByNumber && lock.Country == "SE":
		l.Attempt.Identifier = upstream.Identifier{Kind: kind, Value: lock.Value}
		l.Typed = upstream.Identifier{}
	case kind == choice.Identifier.Kind:
		l.Attempt.Identifier = choice.Identifier
		if l.HasBrowser() {
			l.Typed = choice.Identifier
		}
	default:
		return l.Move(Identifying)
	}
	l.Attempt.Started = millis.Now()
	l.effects.after(func(context.Context) { l.service.Observer.LoginStart(l.Client.ID, choice.Method) })
	return l.Move(Starting)
}

// startFirstOrder asks the upstream for the attempt that is Starting, and stores its answer.
func (l *Login) startFirstOrder(ctx context.Context) (*upstream.Redirect, error) {
	overLimit, err := l.service.countPush(ctx, l)
	if err != nil {
		return nil, err
	}
	if overLimit {
		if err := l.Fail(upstream.Fail(upstream.RateLimited, "the person is past person_rate_limit")); err != nil {
			return nil, err
		}
		return nil, l.Commit(ctx)
	}
	placement := l.PlaceOrder(ctx)
	err = l.SetOrder(placement)
	if err == nil {
		err = l.Commit(ctx)
	}
	if err != nil {
		l.CancelUnstored(ctx, placement)
		return nil, err
	}
	return placement.Redirect, nil
}

// countPush counts an order that names a person, since anyone can start one, and reports whether it is one too many.
func (s *Service) countPush(ctx context.Context, l *Login) (overLimit bool, err error) {
	limit := s.Config.PersonRateLimit
	if !l.Attempt.Pushed() || limit == 0 {
		return false, nil
	}
	to := l.Attempt.Identifier
	counter := l.View.Vault.CounterID("push", string(to.Kind), strings.ToLower(to.Value))
	pushes, err := s.Store.Count(ctx, counter, millis.Now(), millis.FromNow(pushWindow))
	return pushes > int64(limit), err
}
