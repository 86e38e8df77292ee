package install

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// checkout returns a folder with the Makefile, and an environment whose go hands out the binary that is built already.
func checkout(t *testing.T) (dir, home string, env []string) {
	testenv.Program(t, "apt-get install make", "make")
	dir, home, tools := t.TempDir(), filepath.Join(t.TempDir(), "a home"), t.TempDir()
	write(t, filepath.Join(dir, "Makefile"), read(t, top, "Makefile"))
	write(t, filepath.Join(tools, "go"), "#!/bin/sh\nmkdir -p bin && cp \"$OP_TEST_BINARY\" bin/op\n")
	return dir, home, []string{"HOME=" + home, "PATH=" + tools + ":" + os.Getenv("PATH"), "MAKEFLAGS=", "TMPDIR=" + t.TempDir()}
}

// script moves the commands of a page to these ports.
func (p ports) script(text string) string {
	return strings.NewReplacer(
		"op init", fmt.Sprintf("op init && sed -i.first 's/:8080/:%s/; s/:9090/:%s/; s/:8410/:%s/' op.yaml", p.provider, p.admin, p.simulator),
		"op simulate", "op simulate --port "+p.simulator,
		"op try", "op try --listen 127.0.0.1:"+p.app,
	).Replace(text)
}

func TestReadmeEndsInALogin(t *testing.T) {
	t.Parallel()
	dir, _, env := checkout(t)
	p := freePorts(t)
	// Whatever starts in the background is slow to, so that a command that does not wait for it fails every time.
	script := p.script(blocks(t, "README.md", "op init")[0])
	script = strings.NewReplacer("op simulate", "sleep 1 && op simulate", "op serve", "sleep 2 && op serve").Replace(script)
	start(t, command(dir, env, "sh", "-ec", script)).await("Open http://127.0.0.1:" + p.app).await("simulated phone")
	p.logIn(t, "#login")

	if page := harness.NewBrowser(t).Get("http://127.0.0.1:" + p.provider).Expect("notice/front"); page.Status != http.StatusOK {
		t.Errorf("the provider's own address answers %s", page)
	}
}

func TestInstallReadsATilde(t *testing.T) {
	t.Parallel()
	dir, home, env := checkout(t)
	for arguments, want := range map[string]string{"PREFIX=~/.local": ".local/bin", "PREFIX=~": "bin", "DESTDIR=~/stage": "stage/usr/local/bin"} {
		run(t, command(dir, env, "make", "install", arguments))
		run(t, command(dir, env, filepath.Join(home, want, "op"), "version"))
	}
	if _, err := os.Stat(filepath.Join(dir, "~")); err == nil {
		t.Error("there is a folder called ~")
	}
}

func TestTutorial(t *testing.T) {
	t.Parallel()
	dir, tools, p := t.TempDir(), t.TempDir(), freePorts(t)
	assert.Check(t, os.Symlink(binary(), filepath.Join(tools, "op")))
	env := []string{"PATH=" + tools + ":" + os.Getenv("PATH"), "TMPDIR=" + t.TempDir()}
	var printed, sub string
	for line := range strings.Lines(strings.Join(blocks(t, "docs/guides/tutorial.md", "op "), "")) {
		lasting := command(dir, env, "sh", "-c", "exec "+p.script(line))
		switch strings.Fields(line)[1] {
		case "simulate":
			start(t, lasting).await("simulated phone")
		case "serve":
			start(t, lasting).await("listening")
		case "try":
			app := start(t, lasting).await("Open ")
			sub = p.logIn(t, "#login")
			app.stop(os.Interrupt)
		default:
			printed += run(t, command(dir, env, "sh", "-ec", p.script(line)))
		}
	}
	if sub == "" || !strings.Contains(printed, "op-try-") || !strings.Contains(printed, "secret") {
		t.Errorf("want a login, its audit record and a client's secret; got the sub %q and:\n%s", sub, printed)
	}
	if listed := run(t, command(dir, env, binary(), "clients", "list")); strings.Contains(listed, "op-try-") {
		t.Errorf("op try left its client behind:\n%s", listed)
	}
}
