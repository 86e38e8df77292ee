package storage

import (
	"context"
	"database/sql"
	"errors"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	defaultConnections = 16
	// A host that is gone is soon passed over. One that is only busy, as when many connect at once, gets longer.
	dialTimeout    = 2 * time.Second
	connectTimeout = 10 * time.Second
	// migrationLock is the advisory lock's key: "portvakt" in ASCII.
	migrationLock = 0x706f727476616b74
)

// strayAt matches a URL whose password has an unescaped mark. The rest of it would pass for a host or a database, which errors name.
var strayAt = regexp.MustCompile(`://.*[/?#@].*@`)

type postgres struct {
	pool *pgxpool.Pool
}

func openPostgres(ctx context.Context, url string) (*postgres, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil || strayAt.MatchString(url) {
		// pgx quotes the URL, and cannot hide the password of one that it cannot parse.
		return nil, errors.New("the URL is malformed: percent-encode special characters in the password and any other @ (as %40), and check its parameters")
	}
	if !strings.Contains(url, "pool_max_conns=") {
		config.MaxConns = defaultConnections
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout, conn.DialFunc = connectTimeout, (&net.Dialer{Timeout: dialTimeout}).DialContext
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "portvakt"
	}
	if conn.ValidateConnect == nil {
		// Of several hosts, only the primary will do.
		conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	pool, err := pgxpool.NewWithConfig(ctx, config.Copy())
	if err != nil {
		return nil, err
	}
	pooled, err := behindPooler(ctx, pool)
	if err == nil && (!pooled || strings.Contains(url, "default_query_exec_mode=")) {
		return &postgres{pool}, nil
	}
	if pool.Close(); err != nil {
		return nil, err
	}
	conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	if pool, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		return nil, err
	}
	return &postgres{pool}, nil
}

// behindPooler spots PgBouncer and its kin, where a named prepared statement
// may not outlive its transaction. They make up the process id that they announce.
// It asks through the pool, since a second connection would slow every command.
func behindPooler(ctx context.Context, pool *pgxpool.Pool) (bool, error) {
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Release()
	var pid uint32
	err = conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeSimpleProtocol).Scan(&pid)
	return pid != conn.Conn().PgConn().PID(), err
}

func (p *postgres) exec(ctx context.Context, s statement) (int64, error) {
	tag, err := p.pool.Exec(ctx, s.sql, s.args...)
	return tag.RowsAffected(), p.noting(err)
}

func (p *postgres) query(ctx context.Context, s statement, each func(scanner) error) error {
	rows, err := p.pool.Query(ctx, s.sql, s.args...)
	if err != nil {
		return p.noting(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := each(rows); err != nil {
			return err
		}
	}
	return p.noting(rows.Err())
}

// guarded takes two round trips, where pgx.Tx would take one per statement.
func (p *postgres) guarded(ctx context.Context, guard statement, rest []statement) (bool, error) {
	conn, err := p.pool.Acquire(ctx)
	if err != nil {
		return false, err
	}
	// The pool closes a connection that comes back inside a transaction.
	defer conn.Release()

	var won bool
	var first, second pgx.Batch
	first.Queue("BEGIN")
	// If we vanish between the two, the server would otherwise keep the row locked until TCP gives up, hours later.
	first.Queue("SET LOCAL idle_in_transaction_session_timeout = '10s'")
	first.Queue(guard.sql, guard.args...).Exec(func(tag pgconn.CommandTag) error {
		won = tag.RowsAffected() > 0
		return nil
	})
	if err := conn.SendBatch(ctx, &first).Close(); err != nil {
		return false, p.noting(err)
	}
	if won {
		for _, s := range rest {
			second.Queue(s.sql, s.args...)
		}
	}
	second.Queue("COMMIT")
	if err := conn.SendBatch(ctx, &second).Close(); err != nil {
		return false, p.noting(err)
	}
	return won, nil
}

// insertIf is one statement: one round trip, and no lock is held while the network is waited for.
func (p *postgres) insertIf(ctx context.Context, guard statement, rows []Write) (won bool, err error) {
	all := statement{"WITH guard AS (" + guard.sql + " RETURNING 1)", slices.Clone(guard.args)}
	for i, write := range rows {
		r := write.newRow()
		all.sql += ", added" + strconv.Itoa(i) + " AS (" + r.into() + " SELECT " + r.placeholders(len(all.args)) + " FROM guard)"
		all.args = append(all.args, r.values...)
	}
	all.sql += " SELECT EXISTS (SELECT FROM guard)"
	err = queryRow(ctx, p, all, &won)
	return won, err
}

// noting drops every connection once the server turns out to be a standby, so that new ones find the primary.
func (p *postgres) noting(err error) error {
	const readOnlyTransaction = "25006"
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == readOnlyTransaction {
		p.pool.Reset()
	}
	return err
}

// migrating holds its lock in a transaction, since PgBouncer keeps no session.
func (p *postgres) migrating(ctx context.Context, run func(*sql.DB) error) error {
	conn, err := pgx.ConnectConfig(ctx, p.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for {
		var locked bool
		if _, err := conn.Exec(ctx, "BEGIN"); err != nil {
			return err
		}
		if err := conn.QueryRow(ctx, "SELECT pg_try_advisory_xact_lock($1)", int64(migrationLock)).Scan(&locked); err != nil {
			return err
		}
		if locked {
			break
		}
		// Waiting outside a transaction leaves a pooler's connections to the one who migrates.
		if _, err := conn.Exec(ctx, "ROLLBACK"); err != nil {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
	db := stdlib.OpenDBFromPool(p.pool)
	defer db.Close()
	return run(db)
}

func (p *postgres) versioned(ctx context.Context) (exists bool, err error) {
	err = queryRow(ctx, p, stmt(`SELECT to_regclass($1) IS NOT NULL`, versionTable), &exists)
	return exists, err
}

func (p *postgres) stats() PoolStats {
	s := p.pool.Stat()
	return PoolStats{int(s.MaxConns()), int(s.AcquiredConns()), int(s.IdleConns()), s.EmptyAcquireWaitTime()}
}

func (p *postgres) close() { p.pool.Close() }
