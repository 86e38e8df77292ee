package storage

import (
	"context"
	"time"
)

// promptTimeout includes the wait for a connection. A database that has gone silent closes none, so only time tells.
const promptTimeout = 5 * time.Second

// prompt is a driver for the statements that a request waits for. Each touches a few rows, and soon ends or fails.
type prompt struct {
	driver
}

func (p prompt) exec(ctx context.Context, s statement) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, promptTimeout)
	defer cancel()
	return p.driver.exec(ctx, s)
}

func (p prompt) query(ctx context.Context, s statement, each func(scanner) error) error {
	ctx, cancel := context.WithTimeout(ctx, promptTimeout)
	defer cancel()
	return p.driver.query(ctx, s, each)
}

func (p prompt) insertIf(ctx context.Context, guard statement, rows []Write) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, promptTimeout)
	defer cancel()
	return p.driver.insertIf(ctx, guard, rows)
}
