package install

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	cdx "github.com/CycloneDX/cyclonedx-go"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// TestRelease packs this machine's binary as `make dist` does, and uses the result outside the source tree.
func TestRelease(t *testing.T) {
	t.Parallel()
	dist, name := t.TempDir(), "portvakt_v1.2.3_"+runtime.GOOS+"_"+runtime.GOARCH
	packer := filepath.Join(t.TempDir(), "dist")
	run(t, command("../dist", nil, "go", "build", "-buildvcs=false", "-o", packer))
	run(t, command(top, nil, packer, "-version", "v1.2.3", "-out", dist, "-op", binary(), binary()))

	t.Run("checksums", func(t *testing.T) {
		t.Parallel()
		files, err := filepath.Glob(filepath.Join(dist, "portvakt*"))
		assert.Check(t, err)
		want := ""
		for _, file := range files {
			want += fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, file))), filepath.Base(file))
		}
		if got := read(t, dist, "SHA256SUMS"); got != want || len(files) < 2 {
			t.Errorf("got:\n%swant:\n%s", got, want)
		}
	})
	t.Run("sbom", func(t *testing.T) {
		t.Parallel()
		var bom cdx.BOM
		assert.Check(t, json.Unmarshal([]byte(read(t, dist, name+".cdx.json")), &bom))
		for module, want := range map[string]bool{"stdlib": true, "github.com/jackc/pgx/v5": true, "github.com/chromedp/chromedp": false} {
			if slices.ContainsFunc(*bom.Components, func(c cdx.Component) bool { return c.Name == module && c.Version != "" }) != want {
				t.Errorf("%s is listed: %t", module, !want)
			}
		}
	})
	t.Run("archive", func(t *testing.T) {
		t.Parallel()
		dir := t.TempDir()
		run(t, command(dir, nil, "tar", "-xzf", filepath.Join(dist, name+".tar.gz")))
		run(t, command(dir, nil, filepath.Join(dir, name, "op"), "version"))
		for file, want := range map[string]string{
			"completions/_op": "#compdef op", "THIRD-PARTY-LICENSES": "Apache License", "LICENSE": "MIT",
			"docs/guides/deploying.md": "# Deploying", "deploy/portvakt.service": "ExecStart",
		} {
			if !strings.Contains(read(t, dir, name, file), want) {
				t.Errorf("%s lacks %q", file, want)
			}
		}
	})
	if runtime.GOOS == "linux" {
		deb := filepath.Join(dist, "portvakt_v1.2.3_"+runtime.GOARCH+".deb")
		t.Run("unpacked", func(t *testing.T) { testUnpacked(t, deb) })
		t.Run("installed", func(t *testing.T) { testInstalled(t, deb) })
	}
}

const unitPath = "usr/lib/systemd/system/portvakt.service"

func testUnpacked(t *testing.T, deb string) {
	t.Parallel()
	root := t.TempDir()
	run(t, command(root, nil, testenv.Program(t, "apt-get install dpkg", "dpkg-deb"), "--extract", deb, root))
	for _, script := range []string{"bash-completion/completions/op", "zsh/vendor-completions/_op", "fish/vendor_completions.d/op.fish"} {
		if shell := regexp.MustCompile(`^[a-z]+`).FindString(script); !strings.Contains(read(t, root, "usr/share", script), shell+" completion") {
			t.Errorf("%s is not for %s", script, shell)
		}
	}
	assert.Check(t, os.MkdirAll(root+"/var/lib/portvakt", 0o700))
	run(t, command("/", []string{"OP_DATA_DIR=/var/lib/portvakt"}, root+"/usr/bin/op", "init", "--config", root+"/etc/portvakt/op.yaml"))
	logInThrough(t, root, nil)

	unit := read(t, root, unitPath)
	if !regexp.MustCompile(`(?m)^ExecReload=.*kill -HUP \$MAINPID`).MatchString(unit) || !strings.Contains(unit, "\nRestart=always\n") {
		t.Error("the unit must reload by SIGHUP, and restart after any exit")
	}
	analyze := testenv.Program(t, "apt-get install systemd", "systemd-analyze")
	// The threshold is 2.0 on systemd's scale of exposure, where a unit with no sandbox gets over 9.
	run(t, command(root, nil, analyze, "security", "--offline=true", "--threshold=20", filepath.Join(root, unitPath)))
	write(t, root+"/portvakt.service", strings.ReplaceAll(unit, "=/usr/bin/", "="+root+"/usr/bin/"))
	assert.Check(t, os.Chmod(root+"/portvakt.service", 0o644))
	if said := run(t, command(root, nil, analyze, "verify", "--man=false", root+"/portvakt.service")); strings.Contains(said, "portvakt.service") {
		t.Errorf("systemd objects to the unit:\n%s", said)
	}
}

// testInstalled has dpkg install the package and run its scripts, in a folder that stands in for the system.
func testInstalled(t *testing.T, deb string) {
	t.Parallel()
	program := testenv.Program(t, "apt-get install dpkg", "dpkg")
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root, which alone can give files to the service's user,", "run the tests as root")
	}
	// The service's user could not enter t.TempDir.
	root, err := os.MkdirTemp("", "op-root-")
	assert.Check(t, err)
	t.Cleanup(func() { os.RemoveAll(root) })
	assert.Check(t, os.Chmod(root, 0o755))
	for _, file := range []string{"etc/passwd", "etc/group", "var/lib/dpkg/status"} {
		write(t, filepath.Join(root, file), "")
	}
	dpkg := func(args ...string) string {
		return run(t, command(root, nil, append([]string{program, "--root", root, "--log", root + "/log", "--force-script-chrootless", "--force-depends"}, args...)...))
	}
	dpkg("--install", deb)

	account := strings.Split(read(t, root, "etc/passwd"), ":")
	if account[0] != "portvakt" || !strings.Contains(read(t, root, unitPath), "\nUser=portvakt\n") {
		t.Fatalf("the package made the user %v", account)
	}
	uid, _ := strconv.Atoi(account[2])
	gid, _ := strconv.Atoi(account[3])
	service, stranger := &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, &syscall.Credential{Uid: 65534, Gid: 65534}
	sub, key := logInThrough(t, root, service), read(t, root, "etc/portvakt/master.key")
	for _, denied := range []*exec.Cmd{
		as(stranger, "test", "-r", root+"/etc/portvakt/master.key"), as(stranger, "test", "-r", root+"/var/lib/portvakt/op.db"),
		as(service, "test", "-w", root+"/etc/portvakt/op.yaml"), as(service, "test", "-w", root+"/etc/portvakt"),
	} {
		if err := denied.Run(); denied.ProcessState == nil || denied.ProcessState.ExitCode() != 1 {
			t.Errorf("%s gave %v", denied, err)
		}
	}

	dpkg("--install", deb)
	if said := dpkg("--purge", "portvakt"); !strings.Contains(said, "Kept /etc/portvakt") {
		t.Errorf("a purge does not say what it keeps:\n%s", said)
	}
	dpkg("--install", deb)
	if read(t, root, "etc/portvakt/master.key") != key || logInThrough(t, root, service) != sub {
		t.Error("an upgrade, a purge and a new install changed the master key or the person's sub")
	}
}

func as(user *syscall.Credential, args ...string) *exec.Cmd {
	cmd := command("/", nil, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: user}
	return cmd
}

// logInThrough runs the unit's own command line on the first configuration, both moved under root. It returns the sub.
func logInThrough(t *testing.T, root string, user *syscall.Credential) (sub string) {
	t.Helper()
	p, op, config := freePorts(t), root+"/usr/bin/op", root+"/etc/portvakt/op.yaml"
	first := read(t, config)
	write(t, config, strings.ReplaceAll(p.substitute(first), "/var/lib/", root+"/var/lib/"))
	defer write(t, config, first)
	execStart := regexp.MustCompile(`(?m)^ExecStart=(.*)`).FindStringSubmatch(read(t, root, unitPath))[1]

	start(t, as(nil, op, "simulate", "--port", p.simulator, "--dir", t.TempDir())).await("simulated phone")
	provider := start(t, as(user, strings.Fields(strings.ReplaceAll(" "+execStart, " /", " "+root+"/"))...)).await("listening")
	app := start(t, as(user, op, "try", "--config", config, "--listen", "127.0.0.1:"+p.app)).await("Open ")
	sub = p.logIn(t, "#login")
	app.stop(syscall.SIGTERM)
	provider.stop(syscall.SIGTERM)
	_, err := os.Stat(root + "/var/lib/portvakt/op.db")
	assert.Check(t, err)
	return sub
}
