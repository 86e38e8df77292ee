package testenv

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// server is one Postgres data folder, and the process that serves it.
type server struct {
	// binDir is the folder of Postgres's programs.
	binDir string
	// password keeps the machine's other users from running commands through the superuser.
	password  string
	settings  []string
	port      int
	portLock  io.Closer
	workspace *workspace
	running   *process
}

// launch starts a server on the data folder that createData makes.
func launch(binDir, password string, settings []string, createData func(*server) error) (*server, error) {
	port, portLock, err := reservePort(rand.IntN(portCount))
	if err != nil {
		return nil, err
	}
	space, err := newWorkspace()
	if err != nil {
		portLock.Close()
		return nil, err
	}
	s := &server{binDir: binDir, password: password, settings: settings, port: port, portLock: portLock, workspace: space}
	err = createData(s)
	if err == nil {
		err = s.start()
	}
	if err != nil {
		return nil, errors.Join(err, s.remove())
	}
	return s, nil
}

func (s *server) url() string { return s.urlOn(fmt.Sprintf("127.0.0.1:%d", s.port)) }

func (s *server) urlOn(hosts string) string {
	return fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=disable", s.password, hosts)
}

func (s *server) initialise() error {
	if err := s.workspace.write("password", s.password); err != nil {
		return err
	}
	return s.run("initdb", "--pgdata", "data", "--username", "postgres", "--pwfile", "password",
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--no-sync")
}

// run runs one of Postgres's programs to its end.
func (s *server) run(name string, args ...string) error {
	p, err := s.workspace.start(filepath.Join(s.binDir, name), args...)
	if err != nil {
		return err
	}
	if !p.wait() {
		return s.failure(name+" did not finish", os.ErrDeadlineExceeded)
	}
	if p.err != nil {
		return s.failure(name+" failed", p.err)
	}
	return nil
}

func (s *server) start() error {
	if s.running != nil {
		return errors.New("Postgres is already running")
	}
	args := []string{"-D", "data"}
	defaults := []string{"max_connections=320"}
	// These go last and the last value wins, so no setting can open the server beyond loopback.
	fixed := []string{"listen_addresses=127.0.0.1", fmt.Sprintf("port=%d", s.port), "unix_socket_directories="}
	for _, setting := range slices.Concat(defaults, s.settings, fixed) {
		args = append(args, "-c", setting)
	}
	var err error
	s.running, err = s.workspace.start(filepath.Join(s.binDir, "postgres"), args...)
	if err != nil {
		return err
	}
	return s.await("true")
}

// await returns once the server answers that an SQL condition holds.
func (s *server) await(condition string) error {
	deadline := time.After(timeout)
	for {
		var holds bool
		err := execute(s.url(), "SELECT "+condition, &holds)
		if holds {
			return nil
		}
		select {
		case <-s.running.done:
			return s.failure("Postgres ended", errors.Join(s.running.err, err))
		case <-deadline:
			return s.failure("waiting for "+condition, errors.Join(os.ErrDeadlineExceeded, err))
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (s *server) stop(signal syscall.Signal) error {
	if s.running == nil {
		return nil
	}
	if err := s.running.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return fmt.Errorf("stopping Postgres: %w", err)
	}
	if !s.running.wait() {
		return s.failure("Postgres did not stop", os.ErrDeadlineExceeded)
	}
	s.running = nil
	return nil
}

func (s *server) remove() error {
	defer s.portLock.Close()
	return s.workspace.close()
}

func (s *server) failure(what string, err error) error {
	return fmt.Errorf("%s: %w\n%s", what, err, s.workspace.logTail())
}
