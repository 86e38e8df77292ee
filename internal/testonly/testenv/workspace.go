package testenv

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

// cleanupScript runs beside the tests. It reads the id of each process as that starts, and an empty line as it ends.
// Its input closes however the test binary ends, even by SIGKILL. It then stops the running process and removes the folder.
// SIGQUIT makes Postgres end its children and free its shared memory.
const cleanupScript = `
while read -r line; do pid=$line; done
if [ -n "$pid" ]; then
	kill -QUIT "$pid"
	kill -CONT "$pid"
	tries=0
	while kill -0 "$pid"; do
		tries=$((tries + 1))
		if [ "$tries" -gt 200 ]; then kill -KILL "$pid"; break; fi
		sleep 0.05
	done
fi
rm -rf "$1"
`

// A workspace is a temporary folder with one process at a time in it. Neither outlives the test binary.
type workspace struct {
	dir string
	// owner is nil unless we are root, which Postgres refuses to run as.
	owner *syscall.Credential
	// cleaner runs cleanupScript.
	cleaner      *exec.Cmd
	cleanerInput io.WriteCloser
}

func newWorkspace() (*workspace, error) {
	w := &workspace{}
	var parent string
	var err error
	if os.Geteuid() == 0 {
		// Root's own temporary folder may be closed to others.
		parent = "/tmp"
		w.owner, err = nobody()
		if err != nil {
			return nil, err
		}
	}
	w.dir, err = os.MkdirTemp(parent, "portvakt-postgres-")
	if err != nil {
		return nil, err
	}
	w.cleaner = exec.Command("/bin/sh", "-c", cleanupScript, "cleaner", w.dir)
	// A process group of its own keeps it from getting the Ctrl-C that ends the tests.
	w.cleaner.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	err = w.chown(w.dir)
	if err == nil {
		w.cleanerInput, err = w.cleaner.StdinPipe()
	}
	if err == nil {
		err = w.cleaner.Start()
	}
	if err != nil {
		os.RemoveAll(w.dir)
		return nil, fmt.Errorf("preparing a folder for Postgres: %w", err)
	}
	return w, nil
}

func nobody() (*syscall.Credential, error) {
	account, err := user.Lookup("nobody")
	if err != nil {
		return nil, fmt.Errorf("finding a user to run Postgres as: %w", err)
	}
	// Both are decimal on every Unix.
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil
}

// chown gives a file to the user that Postgres runs as.
func (w *workspace) chown(path string) error {
	if w.owner == nil {
		return nil
	}
	return os.Lchown(path, int(w.owner.Uid), int(w.owner.Gid))
}

func (w *workspace) write(name, text string) error {
	path := filepath.Join(w.dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return err
	}
	return w.chown(path)
}

func (w *workspace) start(program string, args ...string) (*process, error) {
	log, err := os.OpenFile(filepath.Join(w.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(program, args...)
	cmd.Dir = w.dir
	cmd.Stdout, cmd.Stderr = log, log
	// The developer's PG variables are meant for another server.
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + w.dir, "LC_ALL=C"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: w.owner}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", program, err)
	}
	fmt.Fprintln(w.cleanerInput, cmd.Process.Pid)
	p := &process{Process: cmd.Process, done: make(chan struct{})}
	go func() {
		p.err = cmd.Wait()
		fmt.Fprintln(w.cleanerInput)
		close(p.done)
	}()
	return p, nil
}

func (w *workspace) logTail() []byte {
	log, _ := os.ReadFile(filepath.Join(w.dir, "log"))
	return log[max(0, len(log)-2000):]
}

// close ends the running process and removes the folder.
func (w *workspace) close() error {
	w.cleanerInput.Close()
	if err := w.cleaner.Wait(); err != nil {
		return fmt.Errorf("removing %s: %w", w.dir, err)
	}
	return nil
}

type process struct {
	*os.Process
	done chan struct{}
	err  error // set before done closes
}

// wait reports whether the process ended within the timeout.
func (p *process) wait() bool {
	select {
	case <-p.done:
		return true
	case <-time.After(timeout):
		return false
	}
}
