// Package storage keeps Portvakt's data in Postgres or SQLite.
//
// Each query is written once, and runs on both engines through a thin driver.
// Every write that can race with another is a single conditional statement. Exactly
// one of the racing writes succeeds, and no lock is held beyond that statement's transaction.
package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
)

var (
	// ErrNotFound means that no row matched. Some queries ignore rows that have expired.
	ErrNotFound = errors.New("not found")
	// ErrStale means that someone else changed the row first.
	ErrStale = errors.New("changed by someone else")
)

// A Store is an open database.
type Store struct {
	db driver
	// requests runs the statements that a person or a client is waiting for.
	requests requestDB
}

type statement struct {
	sql  string
	args []any
}

func stmt(sql string, args ...any) statement { return statement{sql, args} }

func (s statement) isReadOnly() bool { return strings.HasPrefix(strings.TrimSpace(s.sql), "SELECT") }

type scanner interface {
	Scan(dest ...any) error
}

// driver is what differs between the engines.
type driver interface {
	exec(ctx context.Context, s statement) (affected int64, err error)
	query(ctx context.Context, s statement, each func(scanner) error) error
	// execGuarded runs guard and, if that affected a row, the rest, all in one transaction. It reports whether guard
	// affected a row.
	execGuarded(ctx context.Context, guard statement, rest []statement) (bool, error)
	// withSQLDB calls run with a database/sql handle, for work that needs long transactions.
	withSQLDB(run func(*sql.DB) error) error
	// withMigrationLock is like withSQLDB, but keeps other processes from migrating meanwhile. It calls waiting
	// repeatedly while another process holds the lock.
	withMigrationLock(ctx context.Context, waiting func(), run func(*sql.DB) error) error
	hasTable(ctx context.Context, table string) (bool, error)
	tables(ctx context.Context) ([]string, error)
	stats() PoolStats
	close()
}

// PoolStats describes the connections to the database.
type PoolStats struct {
	Max, InUse, Idle int
	// Waited is the total time spent waiting for a connection.
	Waited time.Duration
}

// IsPostgres reports whether database is a Postgres URL, and not the path of an SQLite file.
func IsPostgres(database string) bool {
	return strings.HasPrefix(database, "postgres://") || strings.HasPrefix(database, "postgresql://")
}

// Open connects to database, a Postgres URL or the path of an SQLite file. It does not migrate.
func Open(ctx context.Context, database string) (*Store, error) {
	if IsPostgres(database) {
		fixed := func() (Access, error) { return Access{URL: database}, nil }
		return OpenPostgres(ctx, fixed, slog.New(slog.DiscardHandler))
	}
	db, err := openSQLite(ctx, database)
	if err != nil {
		return nil, fmt.Errorf("cannot open the SQLite file %s; check the database setting, and that its folder can be written: %w",
			database, err)
	}
	return newStore(db), nil
}

// OpenPostgres is like Open, but calls access before each new connection, so that the role, the password and the
// certificates can change while the store is open. If a later call fails, that is logged and the last good result is used.
func OpenPostgres(ctx context.Context, access func() (Access, error), log *slog.Logger) (*Store, error) {
	db, err := openPostgres(ctx, access, log)
	if err != nil {
		return nil, err
	}
	return newStore(db), nil
}

func newStore(db driver) *Store {
	return &Store{db: db, requests: newRequestDB(db)}
}

// Close releases the connections.
func (s *Store) Close() { s.db.close() }

// Stats describes the connections.
func (s *Store) Stats() PoolStats { return s.db.stats() }

// queryRow scans the statement's one row, or fails with ErrNotFound.
func queryRow(ctx context.Context, db driver, s statement, dest ...any) error {
	found := false
	err := db.query(ctx, s, func(row scanner) error {
		found = true
		return row.Scan(dest...)
	})
	if err == nil && !found {
		return ErrNotFound
	}
	return err
}

// Millis is a time as it is stored: in Unix milliseconds.
type Millis int64

// At converts t to Millis.
func At(t time.Time) Millis { return Millis(t.UnixMilli()) }

// Time converts m to a time in UTC.
func (m Millis) Time() time.Time { return time.UnixMilli(int64(m)).UTC() }

func wrap(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", doing, err)
}
