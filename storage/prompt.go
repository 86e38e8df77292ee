package storage

import (
	"context"
	"time"
)

// promptTimeout includes the wait for a connection. A database that has gone silent closes none, so only time tells.
const promptTimeout = 5 * time.Second

// pagePace is how often the statements of waiting pages are sent. Each page asks once a second, so the wait is not felt.
const pagePace = 80 * time.Millisecond

// prompt runs the statements that a request waits for. Each touches a few rows, and soon ends or fails.
type prompt struct {
	db driver
	// These are nil on SQLite. They are two, so that a read never waits for a commit.
	reads, writes *gatherer
}

func newPrompt(db driver, pace time.Duration) prompt {
	if p, ok := db.(*postgres); ok {
		return prompt{db, &gatherer{db: p, pace: pace}, &gatherer{db: p, pace: pace}}
	}
	return prompt{db: db}
}

func (p prompt) gather(ctx context.Context, s statement, dest []any) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if s.onlyReads() {
		return p.reads.run(ctx, s, dest)
	}
	return p.writes.run(ctx, s, dest)
}

func (p prompt) exec(ctx context.Context, s statement) (int64, error) {
	if p.writes != nil {
		return p.gather(ctx, s, nil)
	}
	ctx, cancel := context.WithTimeout(ctx, promptTimeout)
	defer cancel()
	return p.db.exec(ctx, s)
}

// row scans the statement's one row, or fails with ErrNotFound.
func (p prompt) row(ctx context.Context, s statement, dest ...any) error {
	if p.writes == nil {
		ctx, cancel := context.WithTimeout(ctx, promptTimeout)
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
func (p prompt) insertIf(ctx context.Context, guard statement, rows []Write) (won bool, err error) {
	if len(rows) == 0 {
		n, err := p.exec(ctx, guard)
		return n > 0, err
	}
	if p.writes != nil {
		err = p.row(ctx, insertingIf(guard, rows), &won)
		return won && err == nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, promptTimeout)
	defer cancel()
	var inserts []statement
	for _, write := range rows {
		inserts = append(inserts, insert(write))
	}
	return p.db.guarded(ctx, guard, inserts)
}
