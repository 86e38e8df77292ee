// Package install installs and starts Portvakt as the manual says, with only addresses and folders changed.
package install

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

// top is the top of the source tree.
const top = "../.."

func binary() string { return os.Getenv("OP_TEST_BINARY") }

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	assert.Check(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	assert.Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	assert.Check(t, os.WriteFile(path, []byte(text), 0o755))
}

var codeBlock = regexp.MustCompile("(?s)```\\w+\n(.*?)```")

// blocks returns the code blocks of a page that hold text.
func blocks(t *testing.T, page, text string) (found []string) {
	t.Helper()
	for _, match := range codeBlock.FindAllStringSubmatch(read(t, top, page), -1) {
		if strings.Contains(match[1], text) {
			found = append(found, match[1])
		}
	}
	if len(found) == 0 {
		t.Fatalf("%s has no block with %q", page, text)
	}
	return found
}

func command(dir string, env []string, args ...string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), env...)
	return cmd
}

func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return string(output)
}

// A job runs in the background. It ends with the test, and so does all that it has started.
type job struct {
	t      *testing.T
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *job {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "log")
	assert.Check(t, err)
	defer log.Close()
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr.Setpgid = true
	assert.Check(t, cmd.Start())
	j := &job{t, cmd, log.Name(), make(chan struct{})}
	go func() {
		_ = cmd.Wait() // stop reads the exit code
		close(j.exited)
	}()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may have ended already
		<-j.exited
	})
	return j
}

func (j *job) await(text string) *job {
	j.t.Helper()
	harness.Eventually(j.t, fmt.Sprintf("%s to print %q", j.cmd, text), func() bool {
		select {
		case <-j.exited:
			j.t.Fatalf("%s exited:\n%s", j.cmd, read(j.t, j.log))
		default:
		}
		return strings.Contains(read(j.t, j.log), text)
	})
	return j
}

func (j *job) stop(signal os.Signal) {
	j.t.Helper()
	assert.Check(j.t, j.cmd.Process.Signal(signal))
	<-j.exited
	if !j.cmd.ProcessState.Success() {
		j.t.Fatalf("%s ended with %v:\n%s", j.cmd, j.cmd.ProcessState, read(j.t, j.log))
	}
}

// ports replaces the ports that the manual uses, which may be in use on this machine.
type ports struct{ provider, admin, app, simulator string }

func freePorts(t *testing.T) ports {
	// Freja's simulator takes the port after that of the others.
	next := func() string { return fmt.Sprint(testenv.FreePort(t)) }
	return ports{next(), next(), next(), fmt.Sprint(testenv.FreePorts(t, 2))}
}

// substitute puts the ports in a configuration or a command line. What would listen everywhere listens on loopback.
func (p ports) substitute(text string) string {
	return strings.NewReplacer(
		`":8080"`, "127.0.0.1:"+p.provider, `":9090"`, "127.0.0.1:"+p.admin, " 0.0.0.0", " 127.0.0.1",
		":8080", ":"+p.provider, ":9090", ":"+p.admin, ":8400", ":"+p.app, ":8410", ":"+p.simulator,
	).Replace(text)
}

// logIn logs in at the sample application through EAPI's simulator, and returns the person's sub.
func (p ports) logIn(t *testing.T, button string) string {
	t.Helper()
	page := harness.NewBrowser(t).Get("http://127.0.0.1:" + p.app).Click(button).Click("#approve").Click("form#response")
	return loggedIn(t, page)
}

func loggedIn(t *testing.T, page *harness.Page) (sub string) {
	t.Helper()
	if name := page.Find("#claims [data-claim=name]").Text(); !page.Has("#verified") || !strings.EqualFold(name, "Test Person Ett") {
		t.Fatalf("want the test person to be logged in, got %s", page)
	}
	return page.Find("#claims [data-claim=sub]").Text()
}
