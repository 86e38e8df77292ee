package login

import (
	"context"
	"errors"
	"time"

	"portvakt/internal/config"
	"portvakt/op/internal/failover"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
)

// This file counts orders for `op usage`. An order's start and its completion are each stored by the commit that tells
// the login of it. If that commit is not made, they are stored by themselves. An order is counted once however
// often it is stored, because its row's id is made from the order.

// countTimeout is short, since a person may be waiting.
const countTimeout = 2 * time.Second

// The kinds of order.
const (
	loginOrder     = "login"
	signatureOrder = "signature"
)

func (l *Login) orderRow(route *config.Method, state upstream.State) storage.Order {
	order := storage.Order{
		ID: l.View.Vault.CounterID("order", l.Row.ID, string(state)), StartedAt: millis.Now(), ClientID: l.Client.ID, Kind: loginOrder,
	}
	// The route is gone if the operator has removed it since the start. The order's row names its upstream already.
	if route != nil {
		order.Upstream = route.Upstream
	}
	if l.Signs() {
		order.Kind = signatureOrder
	}
	return order
}

// completedOrderRow returns the row of the attempt's present order, marked as completed.
func (l *Login) completedOrderRow() storage.Order {
	order := l.orderRow(l.Route(), l.Attempt.State)
	order.Completed = true
	return order
}

// isAtVendor reports whether the vendor has taken the order.
func isAtVendor(placement failover.Placement) bool {
	return placement.Refusal == nil && placement.Progress.Decoy == nil
}

// countUnstored counts an order that the vendor has taken, though the login could not be stored with it.
func (l *Login) countUnstored(ctx context.Context, placement failover.Placement) {
	// A service that was not asked hears of the order only from the browser, which will not be sent there.
	if !isAtVendor(placement) || placement.Route.BeginsUnasked {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), countTimeout)
	defer cancel()
	l.logUncounted(l.service.Store.AddOrder(ctx, l.orderRow(placement.Route, placement.State)))
}

// CountIfCompleted counts the present order as completed, if the vendor says that it is.
// It is for a result that no commit of the login stores. It keeps trying until ctx ends.
func (l *Login) CountIfCompleted(ctx context.Context, result Result) {
	if !result.Completed() {
		return
	}
	order := l.completedOrderRow()
	l.logUncounted(retryUntilDone(ctx, func() error { return l.service.Store.AddOrder(ctx, order) }))
}

func (l *Login) logUncounted(err error) {
	if err != nil {
		l.Log().Warn("an order could not be counted", "error", err)
	}
}

// Completed reports whether the vendor has completed the order, whether or not its result is accepted.
func (r Result) Completed() bool {
	failure, failed := errors.AsType[*upstream.Failure](r.Failure)
	return r.Approval() != nil || failed && failure.Completed
}
