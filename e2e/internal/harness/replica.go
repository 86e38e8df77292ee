package harness

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A Replica is one `op serve`. It keeps its addresses and its log across restarts.
type Replica struct {
	// URL is the public listener, and Admin the one for metrics and health checks.
	URL, Admin string

	world   *World
	logFile string
	cmd     *exec.Cmd
	exited  chan struct{}
}

// NewReplica returns a replica that is not yet started. A data race or a panic in it fails the test.
func (w *World) NewReplica() *Replica {
	port := testenv.FreePort(w.t)
	r := &Replica{
		URL:     fmt.Sprintf("http://127.0.0.1:%d", port),
		Admin:   fmt.Sprintf("http://127.0.0.1:%d", testenv.FreePort(w.t)),
		world:   w,
		logFile: filepath.Join(w.Dir, fmt.Sprintf("replica-%d.log", port)),
	}
	w.t.Cleanup(func() {
		r.Kill()
		log := r.Log()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			w.t.Errorf("the provider raced or panicked:\n%s", log)
		} else if t, ok := w.t.(interface{ Failed() bool }); ok && t.Failed() {
			w.t.Errorf("the end of the provider's log:\n%s", log[max(0, len(log)-3000):])
		}
	})
	return r
}

// Start starts the replica, and waits until it is ready.
func (r *Replica) Start() {
	r.world.t.Helper()
	r.Launch()
	r.AwaitReady()
}

// Launch starts the replica, and does not wait.
func (r *Replica) Launch() {
	t := r.world.t
	log, err := os.OpenFile(r.logFile, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	assert.Check(t, err)
	defer log.Close()
	cmd := r.world.command(r, "serve")
	exited := make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	assert.Check(t, cmd.Start())
	r.cmd = cmd
	r.exited = exited
	go func() {
		_ = cmd.Wait() // Stop reads the exit code
		close(exited)
	}()
}

// AwaitReady waits until /readyz answers 200.
func (r *Replica) AwaitReady() {
	t := r.world.t
	t.Helper()
	Eventually(t, "the provider to be ready", func() bool {
		select {
		case <-r.exited:
			t.Fatalf("op serve exited:\n%s", r.Log())
		default:
		}
		status, _ := r.AdminGet("/readyz")
		return status == http.StatusOK
	})
}

// AdminGet sends a GET to the admin listener. The status is 0 if it does not answer.
func (r *Replica) AdminGet(path string) (status int, body string) {
	resp, err := (&http.Client{Timeout: Timeout}).Get(r.Admin + path)
	if err != nil {
		return 0, err.Error()
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text)
}

// Stop asks the replica to shut down, which it must do cleanly.
func (r *Replica) Stop() {
	r.world.t.Helper()
	r.signalAndWait(syscall.SIGTERM)
	if !r.cmd.ProcessState.Success() {
		r.world.t.Fatalf("op serve ended with %v:\n%s", r.cmd.ProcessState, r.Log())
	}
}

// Kill ends the replica with SIGKILL.
func (r *Replica) Kill() { r.signalAndWait(syscall.SIGKILL) }

func (r *Replica) signalAndWait(signal os.Signal) {
	if r.cmd != nil {
		_ = r.cmd.Process.Signal(signal) // it may have ended already
		<-r.exited
	}
}

// PID returns the id of the running process.
func (r *Replica) PID() int { return r.cmd.Process.Pid }

// Log returns all that the replica has written.
func (r *Replica) Log() string {
	log, _ := os.ReadFile(r.logFile)
	return string(log)
}
