package storage

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// withholdFor is how long the pool stays one connection smaller after the server has refused one.
	withholdFor = 5 * time.Second
	// withholdLastFor applies to the last slot, without which no statement can run.
	withholdLastFor = 100 * time.Millisecond
)

// slots is a semaphore with one slot for each connection that the pool may have. pgx's pool has a fixed size, and fails
// a statement if the server refuses it a new connection. Withholding slots shrinks the pool to what the server allows,
// so that statements wait for the connections that it has.
type slots struct {
	taken    chan struct{}
	withheld atomic.Int64
	// waited is the total time spent waiting for a slot, in nanoseconds.
	waited atomic.Int64
}

func (s *slots) take(ctx context.Context) error {
	select {
	case s.taken <- struct{}{}:
		return nil
	default:
	}
	began := time.Now()
	defer func() { s.waited.Add(int64(time.Since(began))) }()
	select {
	case s.taken <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *slots) release() { <-s.taken }

// withhold releases a slot after a delay.
func (s *slots) withhold() {
	delay := withholdFor
	if s.withheld.Add(1) == int64(cap(s.taken)) {
		delay = withholdLastFor
	}
	time.AfterFunc(delay, func() {
		s.withheld.Add(-1)
		s.release()
	})
}

// withConnection calls use with a connection of the pool. If the server refuses a new connection, it waits for another.
func (p *postgres) withConnection(ctx context.Context, use func(*pgxpool.Conn) error) error {
	var refusal error
	for began := time.Now(); ; {
		if err := p.slots.take(ctx); err != nil {
			return fmt.Errorf("waiting for a connection to Postgres: %w", errors.Join(err, refusal))
		}
		conn, err := p.pool.Acquire(ctx)
		if err == nil {
			defer p.slots.release()
			// The pool closes a connection that comes back inside a transaction.
			defer conn.Release()
			return use(conn)
		}
		if !p.isWorthWaiting(err) || time.Since(began) > requestTimeout {
			p.slots.release()
			return err
		}
		refusal = err
		p.slots.withhold()
		if p.warnings.Allow() {
			p.log.Warn("Postgres refuses a new connection, so statements wait for those that are open",
				"error", explainConnectError(err, p.pool.Config().ConnConfig))
		}
	}
}

// isWorthWaiting reports whether a statement may still get a connection after err. That is so if the server is at a
// limit. It is also so halfway through a change of password or certificate, while the open connections still work.
func (p *postgres) isWorthWaiting(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); !ok {
		return false
	}
	if isConnectionLimit(err) {
		return true
	}
	stat := p.pool.Stat()
	isRotation := hasCode(err, invalidPassword) || strings.Contains(err.Error(), "x509:")
	return isRotation && stat.AcquiredConns()+stat.IdleConns() > 0
}

// isConnectionLimit recognises PgBouncer's limits by their text, because it uses one code for every refusal.
func isConnectionLimit(err error) bool {
	if hasCode(err, protocolViolation) {
		return strings.Contains(err.Error(), "no more connections allowed") || strings.Contains(err.Error(), "connections exceeded")
	}
	return hasCode(err, tooManyConnections)
}
