package testenv

import (
	"crypto/rand"
	"fmt"
	"syscall"
)

// A Cluster is a Postgres server that one test has to itself, to break as it likes.
// Its methods fail that test, so call them from the test's own goroutine.
type Cluster struct {
	// URL leads to an empty database, as a superuser. It stays the same across restarts.
	URL  string
	Port int

	t      T
	server *server
}

// StartCluster starts a cluster that is removed when the test ends.
// It has Postgres's default durability, unless settings such as "fsync=off" change that.
func StartCluster(t T, settings ...string) *Cluster {
	t.Helper()
	return newCluster(t, rand.Text(), settings, (*server).initialise)
}

func newCluster(t T, password string, settings []string, createData func(*server) error) *Cluster {
	t.Helper()
	s, err := launch(requirePostgres(t), password, settings, createData)
	if err != nil {
		t.Fatalf("%v", err)
	}
	t.Cleanup(func() {
		if err := s.remove(); err != nil {
			t.Errorf("%v", err)
		}
	})
	return &Cluster{URL: s.url(), Port: s.port, t: t, server: s}
}

// PID returns the id of the server's main process, or 0 while it is down.
func (c *Cluster) PID() int {
	if c.server.running == nil {
		return 0
	}
	return c.server.running.Pid
}

// Crash ends the server with no checkpoint: what it had not written is lost, and Start must recover.
func (c *Cluster) Crash() {
	c.t.Helper()
	c.check(c.server.stop(syscall.SIGQUIT))
}

// Stop shuts the server down cleanly, ending its connections.
func (c *Cluster) Stop() {
	c.t.Helper()
	c.check(c.server.stop(syscall.SIGINT))
}

// Start brings the server back after Crash or Stop, and waits until it answers.
func (c *Cluster) Start() {
	c.t.Helper()
	c.check(c.server.start())
}

// Standby starts a synchronous standby: once it returns, every commit on c waits for it.
func (c *Cluster) Standby() *Cluster {
	c.t.Helper()
	standby := newCluster(c.t, c.server.password, c.server.settings, func(s *server) error {
		return s.run("pg_basebackup", "--dbname", c.URL, "--pgdata", "data",
			"--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	})
	// This is set after the copy. Otherwise the standby would inherit it, and wait for a standby of its own once promoted.
	c.check(execute(c.URL, "ALTER SYSTEM SET synchronous_standby_names = '*'"))
	c.check(execute(c.URL, "SELECT pg_reload_conf()"))
	c.check(c.server.await("EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync')"))
	return standby
}

// Promote makes a standby the primary, and waits until it takes writes.
func (c *Cluster) Promote() {
	c.t.Helper()
	c.check(execute(c.URL, "SELECT pg_promote(wait => false)"))
	c.check(c.server.await("NOT pg_is_in_recovery()"))
}

// FailoverURL leads to whichever of c and its standby takes writes.
func (c *Cluster) FailoverURL(standby *Cluster) string {
	hosts := fmt.Sprintf("127.0.0.1:%d,127.0.0.1:%d", c.Port, standby.Port)
	return c.server.urlOn(hosts) + "&target_session_attrs=read-write"
}

func (c *Cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatalf("%v", err)
	}
}
