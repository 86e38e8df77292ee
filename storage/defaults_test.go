package storage

import (
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// throughPgBouncer returns the URL of a new pooler, in transaction mode, before a database.
func throughPgBouncer(t *testing.T, database string) string {
	program := testenv.Program(t, "apt-get install pgbouncer, or brew install pgbouncer", "pgbouncer")
	config, port, dir := assert.Must(pgx.ParseConfig(database)), testenv.FreePort(t), t.TempDir()
	users, settings := filepath.Join(dir, "users"), filepath.Join(dir, "pgbouncer.ini")
	assert.Check(t, os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", config.User, config.Password), 0o600))
	assert.Check(t, os.WriteFile(settings, fmt.Appendf(nil, "[databases]\n%s = host=%s port=%d\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
		"unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = %s\npool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\n",
		config.Database, config.Host, config.Port, port, users), 0o600))
	args := []string{settings}
	if os.Geteuid() == 0 {
		// It reads its files first, and then refuses to stay root.
		args = []string{"--user", "nobody", settings}
	}
	pooler := exec.Command(program, args...)
	assert.Check(t, pooler.Start())
	t.Cleanup(func() {
		_ = pooler.Process.Kill()
		_ = pooler.Wait()
	})
	address := fmt.Sprint("127.0.0.1:", port)
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			conn.Close()
			break
		}
	}
	return changeURL(database, func(u *url.URL) { u.Host, u.RawQuery = address, "sslmode=disable" })
}

func directAndPooled(t *testing.T, test func(t *testing.T, database string, route func() string)) {
	t.Parallel()
	t.Run("direct", func(t *testing.T) {
		t.Parallel()
		database := testenv.Database(t)
		test(t, database, func() string { return database })
	})
	t.Run("pgbouncer", func(t *testing.T) {
		t.Parallel()
		database := testenv.Database(t)
		test(t, database, func() string { return throughPgBouncer(t, database) })
	})
}

func TestNoServerDefaultCounts(t *testing.T) {
	directAndPooled(t, func(t *testing.T, database string, route func() string) {
		var changes []string
		for _, setting := range []string{
			"default_transaction_isolation = serializable", "statement_timeout = '1min'", "lock_timeout = '1ms'", "synchronous_commit = off",
			"idle_in_transaction_session_timeout = '1min'", "bytea_output = escape", "client_encoding = LATIN1", "standard_conforming_strings = off",
		} {
			changes = append(changes, "ALTER DATABASE DB SET "+setting)
		}
		execAsAdmin(t, database, changes...)
		routed := route()
		s := open(t, routed)
		assert.Check(t, s.Migrate(t.Context(), nil))

		const settings = `SELECT concat_ws(' ', current_setting('transaction_isolation'), current_setting('statement_timeout'),
			current_setting('synchronous_commit'), current_setting('idle_in_transaction_session_timeout'), chr(229))`
		var inStatement, inMigration string
		assert.Check(t, queryRow(t.Context(), s.db, stmt(settings), &inStatement))
		assert.Check(t, s.db.withSQLDB(func(db *sql.DB) error {
			tx := assert.Must(db.BeginTx(t.Context(), nil))
			return errors.Join(tx.QueryRow(settings).Scan(&inMigration), tx.Rollback())
		}))
		assert.Same(t, "settings", []string{inStatement, inMigration}, []string{"read committed 0 on 0 å", "read committed 0 on 0 å"})

		assert.Same(t, "counted", runConcurrently(t, 40, nil, func(int) error {
			_, err := s.Count(t.Context(), []byte("one row"), now, later)
			return err
		}), 40)
		assert.Same(t, "changes", runConcurrently(t, 10, ErrStale, func(int) error {
			return s.Apply(t.Context(), 0, Change{DeleteKeys: []string{"none"}})
		}), 1)

		// Others who share a pooler's connections keep their defaults.
		other := assert.Must(pgx.Connect(t.Context(), routed))
		defer other.Close(t.Context())
		for range 4 {
			results := assert.Must(other.PgConn().Exec(t.Context(), "SHOW transaction_isolation").ReadAll())
			assert.Same(t, "another client's level", string(results[0].Rows[0][0]), "serializable")
		}
	})
}

func TestTheURLCanChooseATimeout(t *testing.T) {
	t.Parallel()
	s := open(t, changeURL(testenv.Database(t), func(u *url.URL) { u.RawQuery = strings.TrimPrefix(u.RawQuery+"&statement_timeout=60000", "&") }))
	var timeout string
	assert.Check(t, queryRow(t.Context(), s.db, stmt(`SELECT current_setting('statement_timeout')`), &timeout))
	assert.Same(t, "timeout", timeout, "1min")
}
