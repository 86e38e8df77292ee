package storage

import (
	"context"
	"time"
)

// requestTimeout includes the wait for a connection. A database that has gone silent closes none, so only time tells.
const requestTimeout = 5 * time.Second

// A requestDB runs the statements that a request waits for. Each touches a few rows, and soon ends or fails.
type requestDB struct {
	db driver
	// These are nil on SQLite. They are two, so that a read never waits for a commit.
	reads, writes *gatherer
}

func newRequestDB(db driver) requestDB {
	if p, ok := db.(*postgres); ok {
		return requestDB{db, &gatherer{db: p}, &gatherer{db: p}}
	}
	return requestDB{db: db}
}

func (p requestDB) gather(ctx context.Context, s statement, dest []any) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if s.onlyReads() {
		return p.reads.run(ctx, s, dest)
	}
	return p.writes.run(ctx, s, dest)
}

func (p requestDB) exec(ctx context.Context, s statement) (int64, error) {
	if p.writes != nil {
		return p.gather(ctx, s, nil)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return p.db.exec(ctx, s)
}

// row scans the statement's one row, or fails with ErrNotFound.
func (p requestDB) row(ctx context.Context, s statement, dest ...any) error {
	if p.writes == nil {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		return queryRow(ctx, p.db, s, dest...)
	}
	rows, err := p.gather(ctx, s, dest)
	if err == nil && rows == 0 {
		return ErrNotFound
	}
	return err
}

// insertIf runs guard and, if that touched a row, adds the rows, all or nothing.
func (p requestDB) insertIf(ctx context.Context, guard statement, rows []Write) (won bool, err error) {
	if len(rows) == 0 {
		n, err := p.exec(ctx, guard)
		return n > 0, err
	}
	if p.writes != nil {
		err = p.row(ctx, insertingIf(guard, rows), &won)
		return won && err == nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var inserts []statement
	for _, write := range rows {
		inserts = append(inserts, insert(write))
	}
	return p.db.guarded(ctx, guard, inserts)
}
