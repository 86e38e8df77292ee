package login

import (
	"cmp"
	"context"
	"time"

	"portvakt/op/internal/millis"
	"portvakt/upstream"
)

// This file has what the waiting page needs. It shows what the watcher has stored, and calls no vendor.

const (
	// showFor is how long a QR code or an app link is offered, unless the person asks for more time.
	showFor = 3 * time.Minute
	// linkMargin is the time that an app needs to start, and a page to notice that its link is too old.
	linkMargin = 12 * time.Second

	// failOverAfter is how long polls may fail before an unopened order goes to a fallback.
	failOverAfter = 8 * time.Second
	// GiveUpAfter is how long they may fail before a waiting page is told that the service is unavailable.
	GiveUpAfter = time.Minute

	// A QR code that came with a poll is not shown once it is older than maxQRAge.
	maxQRAge = 4 * time.Second
	// storeQRFor is how long the watcher goes on storing such codes after a page has asked at another replica.
	storeQRFor = 20 * time.Second
)

// A Status is what to show of a login that is Waiting.
type Status struct {
	upstream.Progress
	// Unreachable says that the last poll failed. The next may not.
	Unreachable bool
	// Left is the time left to scan or tap.
	Left time.Duration
	// LinkSpent says that AppLink must no longer be offered, since an app that was opened now might find the order ended.
	LinkSpent bool
}

// Status returns what is known of a login that is Waiting.
func (l *Login) Status() Status {
	a := l.Attempt
	status := Status{Left: l.TimeLeft(), Unreachable: a.LastStatus.Failing()}
	status.Stage = cmp.Or(a.LastStatus.Stage, upstream.Waiting)
	if a.Pending.EndsAttempt() || l.Overdue() {
		status.Stage = upstream.Processing
		return status
	}
	if !l.HasOrder() || status.Unreachable {
		return status
	}
	route := l.Route()
	shown, err := route.Display.Show(a.State, status.Stage)
	if err != nil {
		// The watcher's next poll meets the same fault, and ends the attempt.
		return status
	}
	status.Progress = shown
	if !a.isUnopened() {
		return status
	}
	if route.QRFromPoll && a.hasFreshQR() {
		status.QR = a.QR.Text
	}
	if a.qrIsTooOld(route.Timing) {
		status.QR = ""
	}
	if a.SameDevice && status.AppLink != nil {
		status.LinkSpent = status.Left == 0 || a.orderAge() > route.Timing.LinkLifetime-linkMargin
	}
	return status
}

// TimeLeft returns how long the person has to scan or tap.
func (r *Record) TimeLeft() time.Duration {
	return max(0, millis.Until(min(r.Attempt.ShowUntil, r.Deadline)))
}

// isUnopened reports whether the order is a QR code or an app link that no app has.
func (a *Attempt) isUnopened() bool { return !a.Pushed() && a.LastStatus.Stage == "" }

func (a *Attempt) orderAge() time.Duration { return millis.Since(max(a.Started, a.Renewed)) }

func (a *Attempt) hasFreshQR() bool { return millis.Since(a.QR.At) < maxQRAge }

// qrIsTooOld reports whether someone who scanned the code now would have too little time to approve in.
func (a *Attempt) qrIsTooOld(timing upstream.Timing) bool {
	return !a.SameDevice && timing.QRLifetime > 0 && a.orderAge() >= timing.QRLifetime
}

// NeedsRenewal reports whether a page has nothing usable to show of a login that is Waiting.
func (l *Login) NeedsRenewal() bool {
	a := l.Attempt
	switch {
	case !l.HasOrder():
		return true
	case a.LastStatus.Failing():
		outage := millis.Since(a.LastStatus.FailingSince)
		return outage > GiveUpAfter || outage >= failOverAfter && l.MayFailOver()
	case !a.isUnopened():
		return false
	case l.TimeLeft() == 0:
		// A link that was tapped in the last second may still be starting the app.
		return !a.SameDevice || millis.Since(a.ShowUntil) >= linkMargin
	}
	return a.qrIsTooOld(l.Route().Timing)
}

// PageIsWaiting tells the watcher what a page that is asking about the login needs, and gives it a moment
// to act. Orders cost money, so this is the only way that one is renewed. The login may then be in any phase.
// For a backchannel login, the client's poll stands in for the page.
func (l *Login) PageIsWaiting(ctx context.Context) error {
	if l.Phase != Waiting {
		return nil
	}
	watcherIsBusy := func() bool { return l.IsWatched() && (l.Attempt.Pending != "" || l.Overdue()) }
	switch {
	case watcherIsBusy():
		return l.waitFor(ctx, shortWait, func() bool { return !watcherIsBusy() })
	case l.NeedsRenewal():
		return l.request(ctx, Renew, shortWait)
	case !l.Route().QRFromPoll || l.Attempt.SameDevice:
		return nil
	case l.Row.LeaseID != l.service.Watchers.LeaseID():
		return l.askForQRCodes(ctx)
	}
	// This replica's watcher has the latest QR code, and does not store it.
	if known := l.service.Watchers.Known(l.ID()); known != nil && known.HasSameOrder(l) {
		l.Attempt.QR = known.Attempt.QR
	}
	return nil
}

// askForQRCodes has a watcher on another replica store the QR codes that its polls bring.
func (l *Login) askForQRCodes(ctx context.Context) error {
	showsQR := func() bool { return l.HasOrder() && l.Attempt.isUnopened() && !l.Attempt.LastStatus.Failing() }
	if !showsQR() || millis.Until(l.Attempt.StoreQRUntil) > storeQRFor/2 {
		return nil
	}
	err := l.Update(ctx, func() error {
		if l.Phase == Waiting {
			l.Attempt.StoreQRUntil = millis.FromNow(storeQRFor)
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The code that is stored now may be the order's first. One from the next poll is at most a moment away.
	isCurrent := func() bool { return millis.Since(l.Attempt.QR.At) < maxQRAge/2 }
	return l.waitFor(ctx, shortWait, func() bool { return !showsQR() || isCurrent() })
}

// RenewSpentLink replaces an order whose app link is spent. The page must ask
// for this itself, since only it knows whether the link has been tapped.
func (l *Login) RenewSpentLink(ctx context.Context) error {
	if l.Phase != Waiting {
		return ErrWrongPhase
	}
	if status := l.Status(); !status.LinkSpent || status.Left == 0 {
		return nil
	}
	return l.request(ctx, RenewLink, shortWait)
}

// Extend gives the person more time to scan or tap.
func (l *Login) Extend(ctx context.Context) error {
	return l.Update(ctx, func() error {
		if l.Phase != Waiting || l.Overdue() {
			return ErrWrongPhase
		}
		l.Attempt.ShowUntil = millis.FromNow(showFor)
		l.extendDeadline()
		return nil
	})
}
