package storage

import (
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// migrationLock is the advisory lock's key: "portvakt" in ASCII.
	migrationLock = 0x706f727476616b74
	// Our conditional statements count on this level: the loser of a race sees what the winner wrote.
	begin       = "BEGIN ISOLATION LEVEL READ COMMITTED"
	maxAttempts = 3
)

type postgres struct {
	pool *pgxpool.Pool
	// settings comes from ownSettings.
	settings string
	version  string
}

// An attempt is one try on one connection. With an error, it says whether another try could do anything twice.
type attempt func(conn *pgx.Conn) (repeatable bool, err error)

// repeating tries again on a new connection if one is lost before anything can have been committed.
func (p *postgres) repeating(ctx context.Context, try attempt) error {
	for attempts := 1; ; attempts++ {
		var repeatable, lost bool
		// The pool closes a connection that comes back inside a transaction.
		err := p.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) (err error) {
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
			// The others lead to the same server, which has restarted or become a standby.
			p.pool.Reset()
		case !hasCode(err, serializationFailure, deadlockDetected):
			return err
		}
		if !repeatable || attempts == maxAttempts {
			return err
		}
	}
}

// unfinished reports whether err proves that a batch did not commit, given that its last statement was never answered.
// A closed connection proves nothing, and neither does a pooler's error: the answer may be what was lost.
func unfinished(err error) bool {
	_, unsent := errors.AsType[pgx.ErrPreprocessingBatch](err)
	return unsent || hasCode(err, adminShutdown, idleSessionTimeout, readOnlyTransaction, serializationFailure, deadlockDetected)
}

// transaction starts a batch with a transaction that has our settings.
func (p *postgres) transaction(conn *pgx.Conn) *pgx.Batch {
	batch := &pgx.Batch{}
	batch.Queue(begin)
	if !settled(conn) {
		batch.Queue(p.localSettings())
	}
	return batch
}

// alone runs s as its own transaction, in one round trip.
func (p *postgres) alone(ctx context.Context, s statement, each func(scanner) error) (affected int64, err error) {
	err = p.repeating(ctx, func(conn *pgx.Conn) (bool, error) {
		batch, answered := &pgx.Batch{}, false
		if !settled(conn) {
			batch = p.transaction(conn)
		}
		batch.Queue(s.sql, s.args...).Query(func(rows pgx.Rows) error {
			for rows.Next() {
				answered = true
				if err := each(rows); err != nil {
					return err
				}
			}
			answered, affected = answered || rows.Err() == nil, rows.CommandTag().RowsAffected()
			return rows.Err()
		})
		if !settled(conn) {
			batch.Queue("COMMIT")
		}
		err := conn.SendBatch(ctx, batch).Close()
		return !answered && (s.onlyReads() || unfinished(err)), err
	})
	if err != nil {
		return 0, err
	}
	return affected, nil
}

func (p *postgres) exec(ctx context.Context, s statement) (int64, error) {
	return p.alone(ctx, s, func(scanner) error { return nil })
}

func (p *postgres) query(ctx context.Context, s statement, each func(scanner) error) error {
	_, err := p.alone(ctx, s, each)
	return err
}

// guarded takes two round trips, where pgx.Tx would take one per statement.
func (p *postgres) guarded(ctx context.Context, guard statement, rest []statement) (won bool, err error) {
	err = p.repeating(ctx, func(conn *pgx.Conn) (bool, error) {
		first := p.transaction(conn)
		// If we vanish between the two, the server would otherwise keep the row locked until TCP gives up, hours later.
		first.Queue("SET LOCAL idle_in_transaction_session_timeout = '10s'")
		first.Queue(guard.sql, guard.args...).Exec(func(tag pgconn.CommandTag) error {
			won = tag.RowsAffected() > 0
			return nil
		})
		if err := conn.SendBatch(ctx, first).Close(); err != nil {
			return true, err
		}
		second, answered := &pgx.Batch{}, true
		if won && len(rest) > 0 {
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
		return !won || !answered && unfinished(err), err
	})
	return won && err == nil, err
}

// insertingIf makes one statement of guard and its rows, so that no lock is held while the network is waited for.
func insertingIf(guard statement, rows []Write) statement {
	all := statement{"WITH guard AS (" + guard.sql + " RETURNING 1)", slices.Clone(guard.args)}
	for i, write := range rows {
		r := write.newRow()
		all.sql += ", added" + strconv.Itoa(i) + " AS (" + r.into() + " SELECT " + r.placeholders(len(all.args)) + " FROM guard)"
		all.args = append(all.args, r.values...)
	}
	all.sql += " SELECT EXISTS (SELECT FROM guard)"
	return all
}

// migrating holds its lock in a transaction, since PgBouncer keeps no session.
func (p *postgres) migrating(ctx context.Context, waiting func(), run func(*sql.DB) error) error {
	conn, err := pgx.ConnectConfig(ctx, p.pool.Config().ConnConfig)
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
			return p.lend(run)
		}
		// Waiting outside a transaction leaves a pooler's connections to the one who migrates.
		if _, err := conn.Exec(ctx, "ROLLBACK"); err != nil {
			return err
		}
		waiting()
		time.Sleep(100 * time.Millisecond)
	}
}

func (p *postgres) lend(run func(*sql.DB) error) error {
	db := sql.OpenDB(settlingConnector{stdlib.GetPoolConnector(p.pool), p.localSettings()})
	defer db.Close()
	// An idle connection belongs in the pool.
	db.SetMaxIdleConns(0)
	return run(db)
}

// A settlingConnector gives our settings to each transaction that database/sql begins.
type settlingConnector struct {
	sqldriver.Connector
	settings string
}

func (c settlingConnector) Connect(ctx context.Context) (sqldriver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return settlingConn{conn.(*stdlib.Conn), c.settings}, nil
}

type settlingConn struct {
	*stdlib.Conn
	settings string
}

func (c settlingConn) BeginTx(ctx context.Context, options sqldriver.TxOptions) (sqldriver.Tx, error) {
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

func (p *postgres) has(ctx context.Context, table string) (exists bool, err error) {
	err = queryRow(ctx, p, stmt(`SELECT to_regclass($1) IS NOT NULL`, table), &exists)
	return exists, err
}

// tables leaves out those of extensions, which a new database can have.
func (p *postgres) tables(ctx context.Context) ([]string, error) {
	return names(ctx, p, `SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
		WHERE relkind IN ('r', 'p') AND nspname = ANY (current_schemas(false))
			AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
		ORDER BY 1`)
}

func (p *postgres) stats() PoolStats {
	s := p.pool.Stat()
	return PoolStats{int(s.MaxConns()), int(s.AcquiredConns()), int(s.IdleConns()), s.EmptyAcquireWaitTime()}
}

func (p *postgres) close() { p.pool.Close() }
