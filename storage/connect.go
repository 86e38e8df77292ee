package storage

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/time/rate"
)

const (
	defaultConnections = 16
	// dialTimeout is short, so that a host that is down is soon skipped. connectTimeout covers the whole handshake, and
	// is longer because a server can be slow when many clients connect at once.
	dialTimeout    = 2 * time.Second
	connectTimeout = 10 * time.Second
	// sessionSettingsKey is the key in a connection's custom data that says whether its session has our settings.
	sessionSettingsKey = "settled"
)

// The codes of Postgres's errors that we tell apart.
const (
	protocolViolation     = "08P01"
	readOnlyTransaction   = "25006"
	invalidAuthorization  = "28000"
	invalidPassword       = "28P01"
	unknownDatabase       = "3D000"
	serializationFailure  = "40001"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	tooManyConnections    = "53300"
	lockNotAvailable      = "55P03"
	adminShutdown         = "57P01"
	cannotConnectNow      = "57P03"
	idleSessionTimeout    = "57P05"
)

// misplacedPassword matches a URL whose password has an unescaped special character, or stands outside the query. Such
// a password would be read as part of the host or database name, and error messages quote those.
var misplacedPassword = regexp.MustCompile(`://.*[/?#@].*@|(?i:[;, ](password|pwd) *=[^@]*$)`)

// passwordInName matches "role/database" if one of the two names contains the password, which happens when a separator
// in the URL is wrong or percent-encoded.
var passwordInName = regexp.MustCompile(`^[^/]*:|(?i:(password|pwd) *=)`)

var errMalformedURL = errors.New("the Postgres URL is malformed; write it as postgres://role:password@host/database, " +
	"percent-encode special characters in the password and any other @ (as %40), and check its parameters")

// passwordInPath matches the path of a file that a wrong separator has joined to a password.
var passwordInPath = regexp.MustCompile(`(?i)(password|pwd) *=`)

func poolConfig(access Access) (*pgxpool.Config, error) {
	config, err := access.parse()
	if err != nil {
		return nil, err
	}
	if !strings.Contains(access.URL, "pool_max_conns=") {
		config.MaxConns = defaultConnections
	}
	config.ShouldPing = func(_ context.Context, idle pgxpool.ShouldPingParams) bool {
		return idle.IdleDuration > time.Second || closedByServer(idle.Conn.PgConn().Conn())
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
		conn.DialFunc = (&net.Dialer{Timeout: dialTimeout}).DialContext
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "portvakt"
	}
	// Unlike other settings, poolers keep these two for each client.
	conn.RuntimeParams["client_encoding"] = "UTF8"
	conn.RuntimeParams["standard_conforming_strings"] = "on"
	if conn.ValidateConnect == nil {
		// Of several hosts, only the primary will do.
		conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	return config, nil
}

func openPostgres(ctx context.Context, read func() (Access, error), log *slog.Logger) (*postgres, error) {
	access, err := read()
	if err != nil {
		return nil, err
	}
	config, err := poolConfig(access)
	if err != nil {
		return nil, err
	}
	url := access.URL
	p := &postgres{
		settings: settingsClause(url), slots: &slots{taken: make(chan struct{}, config.MaxConns)},
		log: log, warnings: rate.NewLimiter(rate.Every(time.Minute), 1),
	}
	current := &credentials{read: read, log: log, lastGood: config.ConnConfig.Copy()}
	config.BeforeConnect = current.apply
	config.AfterConnect = p.applySessionSettings
	p.pool, err = pgxpool.NewWithConfig(ctx, config.Copy())
	if err != nil {
		return nil, err
	}
	// Inspect the server through a connection of the pool. Opening an extra one would slow every command down.
	conn, err := p.pool.Acquire(ctx)
	if err != nil {
		p.pool.Close()
		return nil, explainConnectError(err, config.ConnConfig)
	}
	pooled := !hasSessionSettings(conn.Conn())
	encoding := conn.Conn().PgConn().ParameterStatus("server_encoding")
	p.version = conn.Conn().PgConn().ParameterStatus("server_version")
	conn.Release()

	switch {
	case encoding != "UTF8" && encoding != "" && !strings.Contains(url, "client_encoding="):
		p.pool.Close()
		return nil, fmt.Errorf("the Postgres database has the encoding %s, and Portvakt needs UTF8; "+
			"make one with: CREATE DATABASE name OWNER role ENCODING 'UTF8' TEMPLATE template0", encoding)
	case pooled && !strings.Contains(url, "default_query_exec_mode="):
		// Behind a pooler, a named prepared statement may not outlive its transaction.
		p.pool.Close()
		config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
		p.pool, err = pgxpool.NewWithConfig(ctx, config)
		if err != nil {
			return nil, err
		}
	}
	return p, nil
}

// settingsClause returns the FROM and WHERE clauses of a query that lists, as (name, value), the settings that we must
// change from the server's defaults. A timeout or synchronous_commit that the URL sets is left out.
//
// The server's timeouts are turned off because Portvakt sets its own deadlines. Commits are synchronous because
// Portvakt must not lose one after it has answered the request.
func settingsClause(url string) string {
	values := []string{
		`('default_transaction_isolation', 'read committed')`,
		`('bytea_output', 'hex')`,
		// Postgres keeps the plan of a prepared statement. One made while the table of logins had three rows reads
		// all of it, and goes on doing so when a rush has brought thousands. So a plan must use an index if there is one.
		`('enable_seqscan', 'off')`,
		// A query that has no index to use then looks costly, and would be compiled each time it runs.
		`('jit', 'off')`,
	}
	for _, setting := range [][2]string{
		{"statement_timeout", `'0'`},
		{"lock_timeout", `'0'`},
		{"transaction_timeout", `'0'`},
		{"idle_in_transaction_session_timeout", `'0'`},
		{"synchronous_commit", `replace(current_setting('synchronous_commit'), 'off', 'on')`},
	} {
		if !strings.Contains(url, setting[0]) {
			values = append(values, `('`+setting[0]+`', `+setting[1]+`)`)
		}
	}
	// A setting that this version of Postgres lacks reads as NULL, so the WHERE clause skips it.
	return `FROM (VALUES ` + strings.Join(values, ", ") + `) AS own (name, value) WHERE current_setting(name, true) <> value`
}

// applySessionSettings gives a new connection's session our settings, unless a pooler such as PgBouncer shares that
// session with other clients. A pooler is recognised by the process id that it announces, which is not the server's.
func (p *postgres) applySessionSettings(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	var direct bool
	var changed int
	isDirect := fmt.Sprintf("pg_backend_pid() = %d", conn.PgConn().PID())
	err := conn.QueryRow(ctx, `SELECT `+isDirect+`, count(set_config(name, value, false)) `+p.settings+` AND `+isDirect,
		pgx.QueryExecModeSimpleProtocol).Scan(&direct, &changed)
	conn.PgConn().CustomData()[sessionSettingsKey] = direct
	return err
}

// hasSessionSettings is false behind a pooler, where each transaction must apply localSettings.
func hasSessionSettings(conn *pgx.Conn) bool {
	return conn.PgConn().CustomData()[sessionSettingsKey] == true
}

// localSettings is a statement that gives our settings to one transaction.
func (p *postgres) localSettings() string {
	return `SELECT set_config(name, value, true) ` + p.settings
}

func hasCode(err error, codes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, failure.Code)
}

// explainConnectError wraps the error of a failed connection in a message that names the cause and the fix.
func explainConnectError(err error, conn *pgx.ConnConfig) error {
	if passwordInName.MatchString(conn.User + "/" + conn.Database) {
		return errMalformedURL
	}
	// Some causes show only in the text: PgBouncer uses one code for every refusal, and pgx's own errors have no code.
	says := func(text string) bool { return strings.Contains(err.Error(), text) }
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	role := identifier(conn.User)
	database := identifier(cmp.Or(conn.Database, conn.User))
	cause := "cannot reach Postgres; check the database setting, and that the server is up"
	switch {
	case hasCode(err, invalidPassword), hasCode(err, protocolViolation) && says("authentication failed"):
		cause = "Postgres refused the password of the role " + role +
			"; check that the role exists, and the password in the URL or in PGPASSWORD"
	case hasCode(err, unknownDatabase), says("no such database"):
		cause = "the Postgres database " + database +
			" does not exist; correct its name in the URL or, for a new installation, run: " +
			"CREATE DATABASE " + database + " OWNER " + role + " ENCODING 'UTF8' TEMPLATE template0"
	case hasCode(err, invalidAuthorization):
		cause = "Postgres does not let the role " + role +
			" log in; check that it exists and has LOGIN, and that pg_hba.conf admits this host"
	case hasCode(err, insufficientPrivilege):
		cause = "the role " + role + " may not use this database; as an administrator, run: " +
			"GRANT CONNECT ON DATABASE " + database + " TO " + role
	case isConnectionLimit(err):
		cause = "Postgres has no connection to spare; raise its limit, or lower pool_max_conns in the URL"
	case hasCode(err, cannotConnectNow):
		cause = "Postgres is starting or stopping; try again shortly"
	case says("read only connection"):
		cause = "Postgres is read-only here; name the primary in the URL, or turn off default_transaction_read_only"
	case untrusted, says("x509:"):
		cause = "the certificate of Postgres is not trusted; check the host name and sslrootcert in the URL"
	case says("server refused TLS") && !says("dial error"):
		cause = "Postgres does not offer TLS; turn it on there, or change sslmode in the URL"
	}
	return fmt.Errorf("%s: %w", cause, err)
}

var plainIdentifier = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// identifier quotes a name if SQL requires it. It is for statements that an operator is told to run.
func identifier(name string) string {
	if plainIdentifier.MatchString(name) {
		return name
	}
	return quoted(name)
}

func quoted(name string) string { return pgx.Identifier{name}.Sanitize() }
