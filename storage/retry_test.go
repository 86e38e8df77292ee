package storage

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/url"
	"sync/atomic"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const terminateOurConnections = `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = 'DB' AND application_name = 'portvakt'`

func count(t *testing.T, s *Store) (int64, error) {
	return s.Count(t.Context(), []byte("c"), now, later)
}

func TestClosedConnectionsCostNoStatement(t *testing.T) {
	directAndPooled(t, func(t *testing.T, database string, route func() string) {
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		for round := range int64(3) {
			execAsAdmin(t, database, terminateOurConnections)
			assert.Same(t, "a write, once", assert.Must(count(t, s)), round+1)
			execAsAdmin(t, database, terminateOurConnections)
			assert.Check(t, s.Apply(t.Context(), round, Change{DeleteKeys: []string{"none"}}))
			execAsAdmin(t, database, terminateOurConnections)
			assert.Same(t, "a read", assert.Must(s.Revision(t.Context())), round+1)
		}
	})
}

func TestAStatementThatIsEndedMidwayIsRepeated(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(t.Context(), nil))
	// A sequence is not rolled back, so the server ends only the first try.
	execAsAdmin(t, database, `CREATE SEQUENCE tries`,
		`CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			IF nextval('tries') = 1 THEN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(60); END IF; RETURN NEW; END $$`,
		`CREATE TRIGGER die BEFORE INSERT ON counters FOR EACH ROW EXECUTE FUNCTION die()`)
	assert.Same(t, "hits", assert.Must(count(t, s)), 1)
}

// A droppingProxy is a TCP proxy to Postgres. It can close a connection instead of passing on an answer.
type droppingProxy struct {
	// at, if set, is text in the next answer that is to be dropped.
	at atomic.Pointer[string]
	// latest is the client's side of the connection that carried the last answer.
	latest atomic.Pointer[net.Conn]
}

func throughDroppingProxy(t *testing.T) (*Store, *droppingProxy) {
	u := assert.Must(url.Parse(testenv.Database(t)))
	listener, c := assert.Must(net.Listen("tcp", "127.0.0.1:0")), &droppingProxy{}
	t.Cleanup(func() { listener.Close() })
	go func(server string) {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.forward(near, server)
		}
	}(u.Host)
	u.Host, u.RawQuery = listener.Addr().String(), "sslmode=disable&pool_max_conns=1"
	s := open(t, u.String())
	assert.Check(t, s.Migrate(t.Context(), nil))
	return s, c
}

func (c *droppingProxy) forward(near net.Conn, server string) {
	defer near.Close()
	far, err := net.Dial("tcp", server)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(far, near)
		far.Close()
	}()
	for buffer := make([]byte, 64<<10); ; {
		n, err := far.Read(buffer)
		c.latest.Store(&near)
		if at := c.at.Load(); err != nil || at != nil && bytes.Contains(buffer[:n], []byte(*at)) && c.at.CompareAndSwap(at, nil) {
			return
		}
		_, _ = near.Write(buffer[:n])
	}
}

func TestOnlyWhatCannotHaveCommittedIsRepeated(t *testing.T) {
	t.Parallel()
	s, c := throughDroppingProxy(t)
	assert.Same(t, "hits", assert.Must(count(t, s)), 1)

	(*c.latest.Load()).Close()
	assert.Same(t, "a write after a silent close", assert.Must(count(t, s)), 2)

	c.at.Store(new("SELECT 1"))
	assert.Same(t, "a read whose answer is lost", assert.Must(s.Revision(t.Context())), 0)
	assert.Same(t, "it was lost", c.at.Load(), nil)

	c.at.Store(new("UPDATE 1"))
	assert.Check(t, s.Apply(t.Context(), 0, Change{DeleteKeys: []string{"none"}}))
	assert.Same(t, "a transaction that is cut before its commit", []any{c.at.Load() == nil, assert.Must(s.Revision(t.Context()))}, []any{true, int64(1)})

	c.at.Store(new("INSERT 0 1"))
	if _, err := count(t, s); err == nil {
		t.Error("a write whose answer is lost was repeated")
	}
	assert.Same(t, "hits", assert.Must(count(t, s)), 4)

	c.at.Store(new("COMMIT"))
	if err := s.Apply(t.Context(), 1, Change{DeleteKeys: []string{"none"}}); err == nil || errors.Is(err, ErrStale) {
		t.Errorf("a commit whose answer is lost: got %v", err)
	}
}
