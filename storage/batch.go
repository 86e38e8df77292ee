package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// maxBatchStatements limits the size of a batch, so that it does not hold its row locks for long.
	maxBatchStatements = 64
	// maxQueueWait is how long a statement waits for the batch before it, which may be stuck on a lock or on a dead
	// connection. After that it goes in a new batch, on another connection.
	maxQueueWait = 25 * time.Millisecond
	// setBatchLockTimeout makes a batch fail if another transaction has locked one of its rows. Its statements are then
	// run one by one, so that only the one that needs the locked row has to wait.
	setBatchLockTimeout = `SELECT set_config('lock_timeout', '200ms', true)`
)

// A batcher collects the statements that arrive while Postgres is busy with the previous ones, and sends them as one
// batch in one transaction. Most of a small statement's cost is its round trip and its commit, which they then share.
//
// If no batch is under way, a statement is sent at once. No call returns before its statement is committed.
type batcher struct {
	db *postgres

	mu    sync.Mutex
	queue []*batchItem
	// senders is the number of goroutines that are sending batches.
	senders int
}

// A batchItem is one statement in a batch, and its result. The statement returns one row at most, which is scanned into
// dest.
type batchItem struct {
	statement
	dest []any

	// done is closed once the fields below are final.
	done     chan struct{}
	affected int64
	err      error
	// runAlone says that the batch failed without committing anything. Another statement may have been the cause, so
	// the caller must run this one again by itself.
	runAlone bool
}

func (item *batchItem) scan(row scanner) error { return row.Scan(item.dest...) }

// run queues s for the next batch, and waits for its result.
func (b *batcher) run(ctx context.Context, s statement, dest []any) (affected int64, err error) {
	item := &batchItem{statement: s, dest: dest, done: make(chan struct{})}
	b.mu.Lock()
	b.queue = append(b.queue, item)
	if b.senders == 0 || len(b.queue) == maxBatchStatements {
		b.addSender()
	}
	b.mu.Unlock()

	began := time.Now()
	waitLimit := time.NewTimer(maxQueueWait)
	defer waitLimit.Stop()
	select {
	case <-item.done:
	case <-waitLimit.C:
		b.mu.Lock()
		if slices.Contains(b.queue, item) {
			b.addSender()
		}
		b.mu.Unlock()
		// The batch has a deadline of its own, and may write to dest until then.
		<-item.done
	}
	if item.runAlone {
		ctx, cancel := context.WithDeadline(ctx, began.Add(requestTimeout))
		defer cancel()
		return b.db.runInOwnTransaction(ctx, s, item.scan)
	}
	return item.affected, item.err
}

// addSender starts a goroutine that sends batches. The caller must hold the lock.
//
// The first batch is taken from the queue before the lock is released. Other callers whose wait has also run out then
// find that their statements have gone, and do not start senders of their own.
func (b *batcher) addSender() {
	b.senders++
	go func(items []*batchItem) {
		for len(items) > 0 {
			b.send(items)
			b.mu.Lock()
			// Only the last sender takes another batch. If several shared the queue, batches would stay small.
			items = nil
			if b.senders == 1 {
				items = b.take()
			}
			if len(items) == 0 {
				b.senders--
			}
			b.mu.Unlock()
		}
	}(b.take())
}

// take removes the next batch from the queue. The caller must hold the lock.
func (b *batcher) take() []*batchItem {
	n := min(len(b.queue), maxBatchStatements)
	items := b.queue[:n:n]
	b.queue = b.queue[n:]
	return items
}

// send runs items in one transaction, and then wakes their callers.
func (b *batcher) send(items []*batchItem) {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	// Each statement's first argument is the id of its row. If all batches lock their rows in that order, two of them
	// seldom deadlock.
	slices.SortStableFunc(items, func(a, b *batchItem) int { return strings.Compare(a.rowID(), b.rowID()) })
	err := b.db.withRetry(ctx, func(conn *pgx.Conn) (bool, error) {
		batch := &pgx.Batch{}
		answered := 0
		if !hasSessionSettings(conn) {
			batch = b.db.beginBatch(conn)
		}
		if len(items) > 1 && !items[0].isReadOnly() {
			batch.Queue(setBatchLockTimeout)
		}
		for _, item := range items {
			batch.Queue(item.sql, item.args...).Query(func(rows pgx.Rows) error {
				item.err = nil
				for rows.Next() {
					item.err = item.scan(rows)
				}
				item.affected = rows.CommandTag().RowsAffected()
				if rows.Err() == nil {
					answered++
				}
				return rows.Err()
			})
		}
		if !hasSessionSettings(conn) {
			batch.Queue("COMMIT")
		}
		err := conn.SendBatch(ctx, batch).Close()
		notCommitted := answered < len(items) && provesNotCommitted(err)
		return items[0].isReadOnly() || notCommitted, err
	})
	for _, item := range items {
		if err != nil {
			item.affected = 0
			item.err = err
			safeToRepeat := rolledBack(err) || (item.isReadOnly() && ctx.Err() == nil)
			item.runAlone = len(items) > 1 && safeToRepeat
		}
		close(item.done)
	}
}

func (item *batchItem) rowID() string {
	if id, isText := item.args[0].(string); isText {
		return id
	}
	return fmt.Sprint(item.args[0])
}

// rolledBack reports whether Postgres itself refused a statement, and so rolled the transaction back. An error of class
// 08 (connection exception) does not count: it can come from a pooler whose server has committed.
func rolledBack(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(failure.Code, "08")
}
