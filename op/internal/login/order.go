package login

import (
	"context"
	"slices"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/millis"
	"portvakt/upstream"
)

// nextOrder describes the attempt's next order, for the router.
func (l *Login) nextOrder() failover.Order {
	a := l.Attempt
	req := upstream.Request{
		Reference:  l.Txn,
		Lifetime:   millis.Until(l.Deadline),
		Language:   l.Language,
		Address:    l.Address,
		Wants:      l.Request.Requested.Wants() | a.FetchedForGroup | a.FetchedForSub,
		ChecksAge:  len(l.Request.Requested.Ages()) > 0,
		Identifier: a.Identifier,
		Lock:       l.Request.Lock,
		Hint:       l.Request.LoginHint,
		Message:    l.Request.Messages.In(l.Language),
		Sign:       l.textToSign(),
		Connect:    l.Request.Connect,
		SameDevice: a.SameDevice,
		Device:     a.Device,
		DeviceID:   a.DeviceID,
	}
	keepsEvidence := l.service.Config.Audit.Evidence && !l.IsTransient()
	if keepsEvidence || req.Sign != nil {
		req.Wants |= upstream.WantEvidence
	}
	if l.Client.Subject == clients.NumberSubject {
		req.Wants |= upstream.WantNumber
	}
	req.MinLevel, _ = l.Method().LowestLevelFor(l.Request.RequiredACR)

	order := failover.Order{Client: l.Client, Chosen: l.Method(), Current: l.Route(), Outages: a.Outages, Request: req}
	if l.HasBrowser() {
		order.LoginReference = l.Reference()
	}
	return order
}

// groupWants returns all that the clients of a session group may ask for, if they can reuse a login by this method.
// Fetching it at the first login spares the person a second scan.
func groupWants(view *cluster.View, group, method string) (wants upstream.Wants) {
	for _, member := range view.Clients.Group(group) {
		if member.SessionLifetime == 0 || !slices.Contains(member.Methods, method) {
			continue
		}
		wants |= claims.RequestedClaims{Scopes: slices.DeleteFunc(slices.Clone(member.Scopes), claims.IsSigningScope)}.Wants()
		wants |= subjectWants(view, member)
		if member.Subject == clients.NumberSubject {
			wants |= upstream.WantNumber
		}
	}
	return wants
}

// MayFailOver reports whether an outage would move the attempt to a fallback:
// nobody is known to have its order on their phone, and there is somewhere to go.
func (l *Login) MayFailOver() bool {
	if l.Overdue() || len(l.Method().Fallbacks) == 0 {
		return false
	}
	if l.Attempt.LastStatus.Opened || l.Attempt.Pushed() {
		return false
	}
	return len(l.nextOrder().Routes()) > 1
}

// PlaceOrder asks a vendor for the attempt's next order. It changes nothing in the login.
// The caller must store the result with SetOrder, or else call CancelUnstored.
func (l *Login) PlaceOrder(ctx context.Context) failover.Placement {
	return l.service.Router.Place(ctx, l.nextOrder(), l.Log())
}

// SetOrder makes a placement the attempt's order, or its failure.
func (l *Login) SetOrder(placement failover.Placement) error {
	a := l.Attempt
	changedRoute := placement.Route != l.Route()
	a.Outages = append(a.Outages, placement.Outages...)
	a.Route = ""
	if placement.Route.ID != a.Method {
		a.Route = placement.Route.ID
	}
	if placement.Refusal != nil {
		return l.Fail(placement.Refusal)
	}
	if method, fallback := a.Method, a.Route; changedRoute && fallback != "" {
		l.effects.after(func(context.Context) { l.service.Observer.Fallback(method, fallback) })
	}
	if isAtVendor(placement) {
		l.AddWrite(l.orderRow(placement.Route, placement.State))
	} else {
		a.NoteError(placement.Progress.Decoy)
	}
	a.State = placement.State
	a.LastStatus = LastStatus{}
	a.QR = PolledQR{}

	if placement.Redirect != nil {
		a.RedirectUnsent = l.Phase == Waiting
		if a.RedirectUnsent || l.keepRedirect {
			a.Redirect = placement.Redirect
		}
		return l.Move(Redirected)
	}
	if placement.Route.QRFromPoll && placement.Progress.QR != "" {
		a.QR = PolledQR{Text: placement.Progress.QR, At: millis.Now()}
	}
	if l.Phase == Waiting {
		return nil
	}
	return l.Move(Waiting)
}

// CancelUnstored cancels and counts an order that could not be stored. No page has shown it, and no watcher will follow it.
func (l *Login) CancelUnstored(ctx context.Context, placement failover.Placement) {
	if placement.Refusal == nil && placement.Route.Poller != nil {
		CancelAtVendor(ctx, placement.Route.Poller, placement.State, l.Log())
	}
	l.countUnstored(ctx, placement)
}

// TakeUnsentRedirect returns where to send a browser whose waiting page has failed over to a redirect, or else nil.
// It does so once, so that Back leads to a page.
func (l *Login) TakeUnsentRedirect(ctx context.Context) (*upstream.Redirect, error) {
	if l.Phase != Redirected || !l.Attempt.RedirectUnsent {
		return nil, nil
	}
	l.Attempt.RedirectUnsent = false
	if err := l.Commit(ctx); err != nil {
		return nil, err
	}
	return l.Attempt.Redirect, nil
}
