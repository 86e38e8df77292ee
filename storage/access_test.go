package storage

import (
	"log/slog"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// openChanging opens a migrated store whose URL the test can change.
func openChanging(t *testing.T) (*Store, *atomic.Value) {
	t.Parallel()
	address := &atomic.Value{}
	address.Store(testenv.Database(t))
	current := func() (Access, error) { return Access{URL: address.Load().(string)}, nil }
	s := assert.Must(OpenPostgres(t.Context(), current, slog.New(slog.DiscardHandler)))
	t.Cleanup(s.Close)
	assert.Check(t, s.Migrate(t.Context(), nil))
	return s, address
}

func TestAChangedURLCannotLeadToAnotherDatabase(t *testing.T) {
	s, address := openChanging(t)
	address.Store(testenv.Database(t))
	s.db.(*postgres).pool.Reset()
	schema := assert.Must(s.Schema(t.Context()))
	assert.Same(t, "the schema", schema.Current, schema.Latest)
}

func TestOpenConnectionsServeWhileThePasswordIsWrong(t *testing.T) {
	s, address := openChanging(t)
	u := assert.Must(url.Parse(address.Load().(string)))
	u.User = url.UserPassword(u.User.Username(), "not-yet-set")
	address.Store(u.String())
	assert.Same(t, "statements", runConcurrently(t, 10, nil, func(int) error {
		_, err := s.db.exec(t.Context(), stmt(`SELECT pg_sleep(0.05)`))
		return err
	}), 10)
}

func TestAMissingFileIsNamed(t *testing.T) {
	missing := t.TempDir() + "/root.crt"
	_, err := Open(t.Context(), "postgres://127.0.0.1:9/op?sslrootcert="+missing)
	if err == nil || !strings.Contains(err.Error(), missing+": no such file") {
		t.Errorf("got %v", err)
	}
}
