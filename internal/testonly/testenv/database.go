package testenv

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// timeout applies to each step with Postgres. It is long because a busy machine must not fail a test.
const timeout = 2 * time.Minute

// shared is the cluster behind Database, started on first use.
var shared struct {
	once   sync.Once
	server *server
	err    error
}

// Main runs the tests, then removes the cluster that Database started:
//
//	func TestMain(m *testing.M) { os.Exit(testenv.Main(m)) }
func Main(m *testing.M) int {
	code := m.Run()
	if shared.server != nil {
		if err := shared.server.remove(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return code
}

// Database returns the URL of a new, empty Postgres database that is dropped when the test ends.
// It is on the server of OP_TEST_DATABASE_URL, or else on a cluster that the test binary shares.
func Database(t T) string {
	t.Helper()
	admin := os.Getenv("OP_TEST_DATABASE_URL")
	if admin == "" {
		admin = sharedURL(t)
	}
	u, err := url.Parse(admin)
	if err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" {
		t.Fatalf("OP_TEST_DATABASE_URL must look like postgres://user:password@host/database")
	}
	name := "portvakt_test_" + strings.ToLower(rand.Text())
	// Nobody can connect to template0, so copying it never has to wait.
	if err := execute(admin, "CREATE DATABASE "+name+" TEMPLATE template0"); err != nil {
		t.Fatalf("%v", err)
	}
	t.Cleanup(func() {
		if err := execute(admin, "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			t.Errorf("%v", err)
		}
	})
	u.Path = "/" + name
	if query := u.Query(); query.Has("dbname") {
		// It would override the path, and send the test to the administrator's database.
		query.Del("dbname")
		u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	}
	return u.String()
}

func sharedURL(t T) string {
	t.Helper()
	binDir := requirePostgres(t)
	shared.once.Do(func() {
		settings := []string{"fsync=off", "synchronous_commit=off", "full_page_writes=off"}
		shared.server, shared.err = launch(binDir, rand.Text(), settings, (*server).initialise)
	})
	if shared.err != nil {
		t.Fatalf("%v", shared.err)
	}
	return shared.server.url()
}

// execute runs one statement on a connection of its own, and scans its row into results if any are given.
func execute(url, sql string, results ...any) error {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return fmt.Errorf("connecting to Postgres: %w", err)
	}
	defer conn.Close(ctx)
	if len(results) == 0 {
		_, err = conn.Exec(ctx, sql)
	} else {
		err = conn.QueryRow(ctx, sql).Scan(results...)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", sql, err)
	}
	return nil
}
