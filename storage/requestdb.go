package storage

import (
	"context"
	"time"
)

// requestTimeout limits a statement that a request waits for, including its wait for a connection. A database that has
// stopped answering closes no connections, so only a timeout can detect it.
const requestTimeout = 5 * time.Second

// A requestDB runs the statements that an HTTP request waits for. Each touches only a few rows, and is limited by
// requestTimeout. On Postgres they are sent in batches.
type requestDB struct {
	db driver
	// reads and writes are nil on SQLite. They are separate so that a read never waits for a commit.
	reads, writes *batcher
}

func newRequestDB(db driver) requestDB {
	if p, ok := db.(*postgres); ok {
		return requestDB{db, &batcher{db: p}, &batcher{db: p}}
	}
	return requestDB{db: db}
}

func (r requestDB) runBatched(ctx context.Context, s statement, dest []any) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if s.isReadOnly() {
		return r.reads.run(ctx, s, dest)
	}
	return r.writes.run(ctx, s, dest)
}

func (r requestDB) exec(ctx context.Context, s statement) (int64, error) {
	if r.writes != nil {
		return r.runBatched(ctx, s, nil)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return r.db.exec(ctx, s)
}

// row scans the statement's one row, or fails with ErrNotFound.
func (r requestDB) row(ctx context.Context, s statement, dest ...any) error {
	if r.writes == nil {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		return queryRow(ctx, r.db, s, dest...)
	}
	rows, err := r.runBatched(ctx, s, dest)
	if err == nil && rows == 0 {
		return ErrNotFound
	}
	return err
}

// insertIf runs guard and, if that affected a row, inserts rows in the same transaction. It reports whether guard
// affected a row.
func (r requestDB) insertIf(ctx context.Context, guard statement, rows []Write) (applied bool, err error) {
	if len(rows) == 0 {
		n, err := r.exec(ctx, guard)
		return n > 0, err
	}
	if r.writes != nil {
		err = r.row(ctx, combineWithInserts(guard, rows), &applied)
		return applied && err == nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var inserts []statement
	for _, write := range rows {
		inserts = append(inserts, insert(write))
	}
	return r.db.execGuarded(ctx, guard, inserts)
}
