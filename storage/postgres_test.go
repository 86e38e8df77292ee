package storage

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// execAsAdmin runs statements in a database, on a connection of its own. DB in them stands for the database's name.
func execAsAdmin(t *testing.T, database string, statements ...string) {
	t.Helper()
	conn, err := pgx.Connect(context.Background(), database)
	assert.Check(t, err)
	defer conn.Close(context.Background())
	for _, sql := range statements {
		_, err := conn.Exec(context.Background(), strings.ReplaceAll(sql, "DB", conn.Config().Database))
		assert.Check(t, err)
	}
}

func changeURL(database string, change func(*url.URL)) string {
	u := assert.Must(url.Parse(database))
	change(u)
	return u.String()
}

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// newRole returns the name of a role that has no rights of its own, and a URL that logs in as it.
func newRole(t *testing.T, database string) (name, asRole string) {
	name = "role_" + strings.ToLower(rand.Text())
	execAsAdmin(t, database, "CREATE ROLE "+name+" LOGIN PASSWORD 'hunter2'", "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
	t.Cleanup(func() { execAsAdmin(t, database, "DROP OWNED BY "+name, "DROP ROLE "+name) })
	return name, changeURL(database, func(u *url.URL) { u.User = url.UserPassword(name, "hunter2") })
}

func TestARefusedConnectionBeginsWithItsCause(t *testing.T) {
	t.Parallel()
	server := testenv.StartCluster(t, "fsync=off")
	execAsAdmin(t, server.URL, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0", "CREATE DATABASE closed", "CREATE DATABASE frozen",
		"REVOKE CONNECT ON DATABASE closed FROM PUBLIC", "ALTER DATABASE frozen SET default_transaction_read_only = on",
		"CREATE ROLE op LOGIN PASSWORD 'hunter2'", "CREATE ROLE nologin PASSWORD 'hunter2'", "CREATE ROLE busy LOGIN PASSWORD 'hunter2' CONNECTION LIMIT 0")
	for rest, want := range map[string]string{
		"op:hunter22@HOST/postgres":                                    "Postgres refused the password of the role op",
		"op:hunter2@HOST/absent":                                       "the Postgres database absent does not exist",
		"op:hunter2@HOST/latin":                                        "the Postgres database has the encoding LATIN1",
		"op:hunter2@HOST/closed":                                       "the role op may not use this database; as an administrator, run: GRANT CONNECT ON DATABASE closed TO op",
		"op:hunter2@HOST/frozen":                                       "Postgres is read-only",
		"nologin:hunter2@HOST/postgres":                                "Postgres does not let the role nologin log in",
		"busy:hunter2@HOST/postgres":                                   "Postgres has no connection to spare",
		"op:hunter2@HOST/postgres?sslmode=require":                     "Postgres does not offer TLS",
		"op:hunter2@HOST/postgres?sslmode=wrong":                       "the Postgres URL is malformed",
		fmt.Sprintf("op:hunter2@127.0.0.1:%d/op", testenv.FreePort(t)): "cannot reach Postgres",
	} {
		_, err := Open(t.Context(), "postgres://"+strings.ReplaceAll(rest, "HOST", fmt.Sprint("127.0.0.1:", server.Port)))
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", rest, err, want)
		}
	}
}

// followAdvice runs the statements that the shortfalls name, which must mention want and leave none.
func followAdvice(t *testing.T, s *Store, database string, serious bool, want string) {
	t.Helper()
	found := assert.Must(s.Shortfalls(t.Context()))
	if len(found) == 0 || found[0].Serious != serious || !strings.Contains(found[0].Detail, want) {
		t.Fatalf("got %+v, want %q", found, want)
	}
	for _, shortfall := range found {
		_, advice, _ := strings.Cut(shortfall.Detail, "run: ")
		advice, _, _ = strings.Cut(advice, "; or ")
		execAsAdmin(t, database, advice)
	}
	assert.Same(t, "after following "+want, assert.Must(s.Shortfalls(t.Context())), nil)
}

func TestEachMissingRightIsNamedWithItsGrant(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	name, asRole := newRole(t, database)
	s := open(t, asRole)
	mentions(t, s.Migrate(t.Context(), nil), "GRANT CREATE ON SCHEMA public TO "+name)
	followAdvice(t, s, database, true, "GRANT CREATE ON SCHEMA public TO "+name)

	// From here on the tables are someone else's, and the role needs to create none.
	assert.Check(t, open(t, database).Migrate(t.Context(), nil))
	execAsAdmin(t, database, "REVOKE CREATE ON SCHEMA public FROM "+name)
	_, err := s.Schema(t.Context())
	mentions(t, err, "`op check` names the grant")
	followAdvice(t, s, database, true, "GRANT SELECT, INSERT, UPDATE, DELETE ON logins TO "+name)
	assert.Check(t, s.Migrate(t.Context(), nil))
	assert.Check(t, s.SaveLogin(t.Context(), pending("a"), AuditRecord{ID: "a"}))
	assert.Must(s.Sweep(t.Context(), later, later))

	for _, c := range []struct {
		revoked string
		serious bool
		want    string
	}{
		{"INSERT ON audit FROM " + name, true, "GRANT INSERT ON audit TO " + name},
		{"UPDATE ON audit FROM " + name, false, "GRANT UPDATE ON audit TO " + name},
		{"USAGE ON SCHEMA public FROM PUBLIC", true, "GRANT USAGE, CREATE ON SCHEMA public TO " + name},
	} {
		execAsAdmin(t, database, "REVOKE "+c.revoked)
		followAdvice(t, s, database, c.serious, c.want)
	}
	execAsAdmin(t, database, "DELETE FROM "+versionTable+" WHERE version_id > 0")
	followAdvice(t, s, database, true, "ALTER TABLE logins OWNER TO "+name)
}

func TestARoleWithNoSchemaIsToldToMakeOne(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	name, asRole := newRole(t, database)
	execAsAdmin(t, database, "DROP SCHEMA public")
	s := open(t, asRole)
	followAdvice(t, s, database, true, "CREATE SCHEMA "+name)
	assert.Check(t, s.Migrate(t.Context(), nil))
}

func TestCIRunsTheVersionsThatAreSupported(t *testing.T) {
	t.Parallel()
	for file, spelling := range map[string]string{"../.ci/postgres-versions": "in %d %d;", "../docs/guides/database.md": "Postgres %d to %d."} {
		if want := fmt.Sprintf(spelling, oldestPostgres, newestPostgres); !strings.Contains(string(assert.Must(os.ReadFile(file))), want) {
			t.Errorf("%s lacks %q", file, want)
		}
	}
	s := open(t, testenv.Database(t))
	server := s.db.(*postgres)
	if want := os.Getenv("OP_TEST_POSTGRES_VERSION"); want != "" && !strings.HasPrefix(server.version, want+".") {
		t.Errorf("the tests run on Postgres %s, not %s", server.version, want)
	}
	server.version = "13.23 (Debian)"
	assert.Same(t, "an old server", assert.Must(s.Shortfalls(t.Context())), []Shortfall{{false, "Postgres 13 is not supported; use a version from 14 to 18"}})
}
