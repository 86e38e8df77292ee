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
	programs string
	// password keeps the machine's other users from running commands through the superuser.
	password string
	settings []string
	port     int
	portLock io.Closer
	space    *workspace
	running  *process
}

// launch starts a server on the data folder that fill makes.
func launch(programs, password string, settings []string, fill func(*server) error) (*server, error) {
	port, portLock, err := reservePort(rand.IntN(portCount))
	if err != nil {
		return nil, err
	}
	space, err := newWorkspace()
	if err != nil {
		portLock.Close()
		return nil, err
	}
	s := &server{programs: programs, password: password, settings: settings, port: port, portLock: portLock, space: space}
	if err = fill(s); err == nil {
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
	if err := s.space.write("password", s.password); err != nil {
		return err
	}
	return s.run("initdb", "--pgdata", "data", "--username", "postgres", "--pwfile", "password",
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--no-sync")
}

// run runs one of Postgres's programs to its end.
func (s *server) run(name string, args ...string) error {
	p, err := s.space.start(filepath.Join(s.programs, name), args...)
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
	// The last value wins, so no setting can open the server beyond loopback.
	for _, setting := range slices.Concat([]string{"max_connections=320"}, s.settings,
		[]string{"listen_addresses=127.0.0.1", fmt.Sprintf("port=%d", s.port), "unix_socket_directories="}) {
		args = append(args, "-c", setting)
	}
	var err error
	if s.running, err = s.space.start(filepath.Join(s.programs, "postgres"), args...); err != nil {
		return err
	}
	return s.await("true")
}

// await returns once the server answers that an SQL condition holds.
func (s *server) await(condition string) error {
	deadline := time.After(patience)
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
	return s.space.close()
}

func (s *server) failure(what string, err error) error {
	return fmt.Errorf("%s: %w\n%s", what, err, s.space.logTail())
}
