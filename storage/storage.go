// Package storage keeps Portvakt's data in Postgres or SQLite.
//
// There is one text of each query, behind a thin driver per engine. Every step
// that can race is one conditional statement, so it has one winner and holds no
// lock for longer than that statement's transaction.
package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"
)

var (
	// ErrNotFound means that no live row matched.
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

func (s statement) onlyReads() bool { return strings.HasPrefix(strings.TrimSpace(s.sql), "SELECT") }

type scanner interface {
	Scan(dest ...any) error
}

// driver is what differs between the engines.
type driver interface {
	exec(ctx context.Context, s statement) (affected int64, err error)
	query(ctx context.Context, s statement, each func(scanner) error) error
	// guarded runs guard and, if that touched a row, the rest, in one transaction.
	guarded(ctx context.Context, guard statement, rest []statement) (bool, error)
	// lend lends a handle, for work that takes long transactions.
	lend(run func(*sql.DB) error) error
	// migrating is lend while no other process migrates. It calls waiting as long as one does.
	migrating(ctx context.Context, waiting func(), run func(*sql.DB) error) error
	has(ctx context.Context, table string) (bool, error)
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

// IsPostgres tells a Postgres URL from the path of an SQLite file.
func IsPostgres(database string) bool {
	return strings.HasPrefix(database, "postgres://") || strings.HasPrefix(database, "postgresql://")
}

// Open connects to database, a Postgres URL or the path of an SQLite file. It does not migrate.
func Open(ctx context.Context, database string) (*Store, error) {
	if IsPostgres(database) {
		db, err := openPostgres(ctx, database)
		if err != nil {
			return nil, err
		}
		return newStore(db), nil
	}
	db, err := openSQLite(ctx, database)
	if err != nil {
		return nil, fmt.Errorf("cannot open the SQLite file %s; check the database setting, and that its folder can be written: %w", database, err)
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

// At converts t.
func At(t time.Time) Millis { return Millis(t.UnixMilli()) }

// Time converts m, to UTC.
func (m Millis) Time() time.Time { return time.UnixMilli(int64(m)).UTC() }

func wrap(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", doing, err)
}
