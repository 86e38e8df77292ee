package storage

import (
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"golang.org/x/time/rate"
)

const (
	// migrationLock is the advisory lock's key: "portvakt" in ASCII.
	migrationLock = 0x706f727476616b74
	// migrationLockTimeout limits how long a migration waits for a table. Logins queue behind a migration that waits,
	// so it gives up, lets them through, and tries again.
	migrationLockTimeout = "SET LOCAL lock_timeout = '250ms'"
	// Our conditional statements depend on this isolation level: the loser of a race must see what the winner wrote.
	begin       = "BEGIN ISOLATION LEVEL READ COMMITTED"
	maxAttempts = 3
)

type postgres struct {
	pool  *pgxpool.Pool
	slots *slots
	log   *slog.Logger
	// warnings limits how often a refused connection is logged.
	warnings *rate.Limiter
	// settings comes from settingsClause.
	settings string
	version  string
}

// An attempt runs some statements on one connection. If it fails, repeatable says whether it is safe to run them again,
// which means that they changed nothing.
type attempt func(conn *pgx.Conn) (repeatable bool, err error)

// withRetry runs try, up to maxAttempts times. It tries again after a lost connection, a deadlock or a serialization
// failure, but only if try reports that this is safe.
func (p *postgres) withRetry(ctx context.Context, try attempt) error {
	for attempts := 1; ; attempts++ {
		var repeatable, lost bool
		err := p.withConnection(ctx, func(conn *pgxpool.Conn) (err error) {
			repeatable, err = try(conn.Conn())
			lost = conn.Conn().IsClosed() || hasCode(err, readOnlyTransaction)
			return err
		})
		switch {
		case err == nil || ctx.Err() != nil:
			return err
		case hasCode(err, insufficientPrivilege):
			return fmt.Errorf("%w; `op check` names the grant that is missing", err)
		case lost:
			// The pool's other connections go to the same server, which has restarted or become a standby.
			p.pool.Reset()
		case !hasCode(err, serializationFailure, deadlockDetected):
			return err
		}
		if !repeatable || attempts == maxAttempts {
			return err
		}
	}
}

// provesNotCommitted reports whether err proves that a batch did not commit, given that its last statement was never
// answered. A closed connection or a pooler's error proves nothing, because only the answer may have been lost.
func provesNotCommitted(err error) bool {
	_, unsent := errors.AsType[pgx.ErrPreprocessingBatch](err)
	return unsent || hasCode(err, adminShutdown, idleSessionTimeout, readOnlyTransaction, serializationFailure, deadlockDetected)
}

// beginBatch returns a batch that begins a transaction with our settings. The caller adds the COMMIT.
func (p *postgres) beginBatch(conn *pgx.Conn) *pgx.Batch {
	batch := &pgx.Batch{}
	batch.Queue(begin)
	if !hasSessionSettings(conn) {
		batch.Queue(p.localSettings())
	}
	return batch
}

// runInOwnTransaction runs s as its own transaction, in one round trip.
func (p *postgres) runInOwnTransaction(ctx context.Context, s statement, each func(scanner) error) (affected int64, err error) {
	err = p.withRetry(ctx, func(conn *pgx.Conn) (bool, error) {
		batch := &pgx.Batch{}
		answered := false
		if !hasSessionSettings(conn) {
			batch = p.beginBatch(conn)
		}
		batch.Queue(s.sql, s.args...).Query(func(rows pgx.Rows) error {
			for rows.Next() {
				answered = true
				if err := each(rows); err != nil {
					return err
				}
			}
			answered = answered || rows.Err() == nil
			affected = rows.CommandTag().RowsAffected()
			return rows.Err()
		})
		if !hasSessionSettings(conn) {
			batch.Queue("COMMIT")
		}
		err := conn.SendBatch(ctx, batch).Close()
		return !answered && (s.isReadOnly() || provesNotCommitted(err)), err
	})
	if err != nil {
		return 0, err
	}
	return affected, nil
}

func (p *postgres) exec(ctx context.Context, s statement) (int64, error) {
	return p.runInOwnTransaction(ctx, s, func(scanner) error { return nil })
}

func (p *postgres) query(ctx context.Context, s statement, each func(scanner) error) error {
	_, err := p.runInOwnTransaction(ctx, s, each)
	return err
}

// execGuarded takes two round trips, where pgx.Tx would take one per statement.
func (p *postgres) execGuarded(ctx context.Context, guard statement, rest []statement) (applied bool, err error) {
	err = p.withRetry(ctx, func(conn *pgx.Conn) (bool, error) {
		first := p.beginBatch(conn)
		// If this process dies between the two round trips, the server would otherwise keep the row locked until TCP
		// gives up, hours later.
		first.Queue("SET LOCAL idle_in_transaction_session_timeout = '10s'")
		first.Queue(guard.sql, guard.args...).Exec(func(tag pgconn.CommandTag) error {
			applied = tag.RowsAffected() > 0
			return nil
		})
		if err := conn.SendBatch(ctx, first).Close(); err != nil {
			return true, err
		}
		second := &pgx.Batch{}
		answered := true
		if applied && len(rest) > 0 {
			for _, s := range rest {
				second.Queue(s.sql, s.args...)
			}
			answered = false
			second.QueuedQueries[len(rest)-1].Exec(func(pgconn.CommandTag) error {
				answered = true
				return nil
			})
		}
		second.Queue("COMMIT")
		err := conn.SendBatch(ctx, second).Close()
		return !applied || (!answered && provesNotCommitted(err)), err
	})
	return applied && err == nil, err
}

// combineWithInserts returns one statement that runs guard, inserts rows if guard affected a row, and returns whether
// it did. Because it is one statement, no lock is held during a network round trip.
func combineWithInserts(guard statement, rows []Write) statement {
	all := statement{"WITH guard AS (" + guard.sql + " RETURNING 1)", slices.Clone(guard.args)}
	for i, write := range rows {
		r := write.newRow()
		all.sql += ", added" + strconv.Itoa(i) + " AS (" + r.into() + " SELECT " + r.placeholders(len(all.args)) + " FROM guard" + r.onConflict + ")"
		all.args = append(all.args, r.values...)
	}
	all.sql += " SELECT EXISTS (SELECT FROM guard)"
	return all
}

// withMigrationLock uses an advisory lock that belongs to a transaction. One that belongs to a session would not work
// through PgBouncer. The lock holds one connection while the migration runs on another, so a pooler must allow two.
func (p *postgres) withMigrationLock(ctx context.Context, waiting func(), run func(*sql.DB) error) error {
	config := p.pool.Config()
	if err := config.BeforeConnect(ctx, config.ConnConfig); err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for {
		var locked bool
		if _, err := conn.Exec(ctx, begin+"; "+p.localSettings()); err != nil {
			return err
		}
		if err := conn.QueryRow(ctx, "SELECT pg_try_advisory_xact_lock($1)", int64(migrationLock)).Scan(&locked); err != nil {
			return err
		}
		if locked {
			return p.withSettings(p.localSettings()+"; "+migrationLockTimeout, run)
		}
		// Wait outside a transaction, so that a pooler's connections are free for the process that is migrating.
		if _, err := conn.Exec(ctx, "ROLLBACK"); err != nil {
			return err
		}
		waiting()
		time.Sleep(100 * time.Millisecond)
	}
}

func (p *postgres) withSQLDB(run func(*sql.DB) error) error {
	return p.withSettings(p.localSettings(), run)
}

// withSettings calls run with a handle whose transactions all begin with the statements in settings.
func (p *postgres) withSettings(settings string, run func(*sql.DB) error) error {
	db := sql.OpenDB(localSettingsConnector{stdlib.GetPoolConnector(p.pool), settings})
	defer db.Close()
	// Return each connection to pgx's pool as soon as it is idle.
	db.SetMaxIdleConns(0)
	return run(db)
}

// A localSettingsConnector gives our settings to each transaction that database/sql begins.
type localSettingsConnector struct {
	sqldriver.Connector
	settings string
}

func (c localSettingsConnector) Connect(ctx context.Context) (sqldriver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return localSettingsConn{conn.(*stdlib.Conn), c.settings}, nil
}

type localSettingsConn struct {
	*stdlib.Conn
	settings string
}

func (c localSettingsConn) BeginTx(ctx context.Context, options sqldriver.TxOptions) (sqldriver.Tx, error) {
	options.Isolation = max(options.Isolation, sqldriver.IsolationLevel(sql.LevelReadCommitted))
	tx, err := c.Conn.BeginTx(ctx, options)
	if err != nil {
		return nil, err
	}
	if _, err := c.ExecContext(ctx, c.settings, nil); err != nil {
		return nil, errors.Join(err, tx.Rollback())
	}
	return tx, nil
}

func (p *postgres) hasTable(ctx context.Context, table string) (exists bool, err error) {
	err = queryRow(ctx, p, stmt(`SELECT to_regclass($1) IS NOT NULL`, table), &exists)
	return exists, err
}

// tables leaves out those of extensions, which a new database can have.
func (p *postgres) tables(ctx context.Context) ([]string, error) {
	return queryStrings(ctx, p, `SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
		WHERE relkind IN ('r', 'p') AND nspname = ANY (current_schemas(false))
			AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
		ORDER BY 1`)
}

func (p *postgres) stats() PoolStats {
	s := p.pool.Stat()
	waited := s.EmptyAcquireWaitTime() + time.Duration(p.slots.waited.Load())
	return PoolStats{int(s.MaxConns()), int(s.AcquiredConns()), int(s.IdleConns()), waited}
}

func (p *postgres) close() { p.pool.Close() }
