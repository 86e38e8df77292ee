package login

import (
	"context"
	"time"

	"portvakt/upstream"
)

const (
	// linkMargin is the time that an app needs to start, and a page to notice that its link is spent.
	linkMargin = 12 * time.Second
	// bankIDStart is how soon the BankID app must have an order, through whichever service.
	bankIDStart = 30 * time.Second
	// otherStart leaves half a minute to approve, of the two minutes that Freja gives for everything.
	otherStart = 90 * time.Second
)

// linkSpent reports whether an app that was opened now might find its order dead. An order that an app has is never replaced.
func (l *Login) linkSpent(status Status) bool {
	a := l.Attempt
	if l.Phase != Waiting || !a.SameDevice || a.Identifier.Kind != "" || status.AppLink == nil || status.Stage != upstream.Waiting {
		return false
	}
	window := otherStart
	if l.Method().Brand == upstream.BankID {
		window = bankIDStart
	}
	return status.Left == 0 || since(max(a.Started, a.Renewed)) > window-linkMargin
}

// linkInFlight reports whether a link that was tapped in its last second may still be opening the app.
func (a *Attempt) linkInFlight() bool { return a.SameDevice && since(a.ShowUntil) < linkMargin }

// RenewLink replaces an order whose app link is spent. A poll cannot do that by itself,
// since only the page knows whether the link has been tapped.
func (l *Login) RenewLink(ctx context.Context) error {
	status, err := l.watch(ctx, replacing)
	if err != nil || !status.LinkSpent || status.Left == 0 {
		return err
	}
	l.dropOrder()
	_, err = l.renew(ctx)
	return err
}
