package storage

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"time"

	modernc "modernc.org/sqlite"
)

// sqliteReadOnly is the code SQLITE_READONLY.
const sqliteReadOnly = 8

type sqlite struct {
	db *sql.DB
}

func openSQLite(ctx context.Context, path string) (*sqlite, error) {
	// Create the file here, because SQLite would make it readable by all. An existing file is not
	// opened, because closing it would drop the locks that this process holds on it.
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	options := url.Values{
		"_pragma": {"busy_timeout(5000)", "journal_mode(WAL)", "synchronous(FULL)", "secure_delete(ON)"},
		"_txlock": {"immediate"},
	}
	db, err := sql.Open("sqlite", "file:"+(&url.URL{Path: path}).EscapedPath()+"?"+options.Encode())
	if err != nil {
		return nil, err
	}
	// SQLite allows one writer at a time. Waiting for the only connection is fair, and SQLite's busy handler is not.
	db.SetMaxOpenConns(1)
	// The first switch to WAL fails at once if another process has the file locked, whatever busy_timeout says.
	if err := retryDuringSetup(ctx, func() error { return db.PingContext(ctx) }); err != nil {
		db.Close()
		return nil, err
	}
	return &sqlite{db}, nil
}

func (q *sqlite) exec(ctx context.Context, s statement) (int64, error) {
	return rowsAffected(q.db.ExecContext(ctx, s.sql, s.args...))
}

func rowsAffected(result sql.Result, err error) (int64, error) {
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (q *sqlite) query(ctx context.Context, s statement, each func(scanner) error) error {
	rows, err := q.db.QueryContext(ctx, s.sql, s.args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := each(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (q *sqlite) execGuarded(ctx context.Context, guard statement, rest []statement) (bool, error) {
	tx, err := q.db.BeginTx(ctx, nil)
	if err != nil {
		return false, err
	}
	defer func() { _ = tx.Rollback() }()
	if n, err := rowsAffected(tx.ExecContext(ctx, guard.sql, guard.args...)); err != nil || n == 0 {
		return false, err
	}
	for _, s := range rest {
		if _, err := tx.ExecContext(ctx, s.sql, s.args...); err != nil {
			return false, err
		}
	}
	if err := tx.Commit(); err != nil {
		return false, err
	}
	return true, nil
}

func (q *sqlite) withSQLDB(run func(*sql.DB) error) error { return run(q.db) }

// withMigrationLock takes no lock on SQLite. Each migration is a transaction, so a process fails if another has just
// run the same one, and then tries again.
func (q *sqlite) withMigrationLock(ctx context.Context, _ func(), run func(*sql.DB) error) error {
	return retryDuringSetup(ctx, func() error { return run(q.db) })
}

// retryDuringSetup runs step until it succeeds, a few times at most. It is for steps that fail while another process is
// setting up the same file.
func retryDuringSetup(ctx context.Context, step func() error) error {
	const tries, pause = 6, 25 * time.Millisecond
	err := step()
	for try := 1; err != nil && try < tries && ctx.Err() == nil; try++ {
		time.Sleep(pause << try)
		err = step()
	}
	return err
}

func (q *sqlite) hasTable(ctx context.Context, table string) (exists bool, err error) {
	err = queryRow(ctx, q, stmt(`SELECT count(*) > 0 FROM sqlite_master WHERE name = $1`, table), &exists)
	return exists, err
}

func (q *sqlite) tables(ctx context.Context) ([]string, error) {
	return queryStrings(ctx, q, `SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY name`)
}

// shortfalls tries a write and rolls it back, because SQLite opens a read-only file without any error.
func (q *sqlite) shortfalls(ctx context.Context) []Shortfall {
	tx, err := q.db.BeginTx(ctx, nil)
	if err == nil {
		_, err = tx.ExecContext(ctx, `PRAGMA user_version = 0`)
		_ = tx.Rollback()
	}
	// Any other failure is either another process's lock, or will show at the next read.
	if failure, ok := errors.AsType[*modernc.Error](err); ok && failure.Code()&0xff == sqliteReadOnly {
		const detail = "the SQLite file cannot be written; " +
			"let this user write to it, to its folder, and to the -wal and -shm files beside it"
		return []Shortfall{{true, detail}}
	}
	return nil
}

func (q *sqlite) stats() PoolStats {
	s := q.db.Stats()
	return PoolStats{s.MaxOpenConnections, s.InUse, s.Idle, s.WaitDuration}
}

func (q *sqlite) close() { q.db.Close() }
