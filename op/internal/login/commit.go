package login

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// cancelTimeout is short, since a person is waiting and the order dies by itself.
const cancelTimeout = 2 * time.Second

// effects are what moves have made due. None happens unless the row is written.
type effects struct {
	// writes go into the row's own transaction.
	writes []storage.Write
	// afterwards holds counts, log lines and the cancelling of orders.
	afterwards   []func(context.Context)
	keepRedirect bool
}

func (l *Login) afterCommit(do func(context.Context)) {
	l.due.afterwards = append(l.due.afterwards, do)
}

// commit stores the login as it stands, with all that its moves have made due.
func (l *Login) commit(ctx context.Context) (err error) {
	row, due := &l.row, l.due
	l.due = effects{}
	row.Stage, row.ExpiresAt, row.DueAt = string(l.Phase), l.Expires, 0
	if l.underWay() {
		row.DueAt = l.Deadline
	}
	if row.Sealed, err = l.view.Vault.SealRow(vault.LoginRow(row), l.record); err != nil {
		return err
	}
	if err := l.save(ctx, due.writes); err != nil {
		return fmt.Errorf("txn %s: %w", l.Txn, err)
	}
	l.service.written.keep(*row)
	for _, do := range due.afterwards {
		do(ctx)
	}
	return nil
}

func (l *Login) save(ctx context.Context, with []storage.Write) error {
	switch store, former := l.service.Store, l.presumed; {
	case former != nil:
		l.presumed = nil
		return store.SaveLoginOver(ctx, former, &l.row, with...)
	case l.polled && l.Phase == Waiting:
		return store.SavePolledLogin(ctx, &l.row, with...)
	default:
		return store.SaveLogin(ctx, &l.row, with...)
	}
}

// then commits, unless the moves before it failed.
func (l *Login) then(ctx context.Context, moves error) error {
	if moves != nil {
		return moves
	}
	return l.commit(ctx)
}

// dropOrder cancels the present order or session, once it is stored that nobody wants it.
// The other way round, a poll could find it cancelled and end the login.
func (l *Login) dropOrder() {
	method := l.route()
	if method == nil || l.Attempt.State == nil {
		return
	}
	canceller, _ := method.Redirector.(upstream.Canceller)
	if method.Poller != nil {
		canceller = method.Poller
	}
	if state := l.Attempt.State; canceller != nil {
		l.afterCommit(func(ctx context.Context) { l.cancelOrder(ctx, canceller, state) })
	}
}

func (l *Login) cancelOrder(ctx context.Context, canceller upstream.Canceller, state upstream.State) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer cancel()
	if err := canceller.Cancel(ctx, state); err != nil {
		l.warn(ctx, "cannot cancel an order", slog.Any("error", err))
	}
}
