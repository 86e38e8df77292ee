package install

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A server is the machine in the guide to production. The test stands in for systemd and apt.
type server struct {
	t     *testing.T
	ports ports
	sim   *simulator.Simulator
	// dir stands for /etc/portvakt.
	dir     string
	env     []string
	service *job
	// sub is from the last login through op try.
	sub string
}

// newServer sets up what the guide's checklist asks for before the first start.
func newServer(t *testing.T, database string) *server {
	sim := assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: t.TempDir()}))
	t.Cleanup(func() { sim.Close() })
	s := &server{t: t, ports: freePorts(t), sim: sim, dir: t.TempDir()}
	tools := t.TempDir()
	assert.Check(t, os.Symlink(binary(), filepath.Join(tools, "op")))
	for _, name := range []string{"pg_dump", "pg_restore"} {
		assert.Check(t, os.Symlink(testenv.PostgresProgram(t, name), filepath.Join(tools, name)))
	}
	s.env = []string{"PATH=" + tools + ":" + os.Getenv("PATH"), "OP_CONFIG=" + filepath.Join(s.dir, "op.yaml")}

	// The package does this, which makes the master key.
	s.run("op init")
	write(t, filepath.Join(s.dir, "bankid.p12"), read(t, sim.BankIDFiles.ClientCert))
	write(t, filepath.Join(s.dir, "bankid-password"), bankidsim.ClientPassword+"\n")
	write(t, filepath.Join(s.dir, "bankid-signature-root.pem"), read(t, sim.BankIDFiles.SignatureRoot))

	config := strings.NewReplacer(
		"https://id.example.se", "http://127.0.0.1:8080",
		"https://appapi2.bankid.com/rp/v6.0", sim.BankIDURL+"\n    ca: "+sim.BankIDFiles.Root,
	).Replace(blocks(t, "docs/guides/production.md", "issuer:")[0])
	config = regexp.MustCompile(`postgres://\S+`).ReplaceAllLiteralString(config, "${file:database-url}")
	for _, match := range regexp.MustCompile(`://([^:/\s]+)`).FindAllStringSubmatch(config, -1) {
		if host := match[1]; host != "127.0.0.1" && host != "localhost" {
			t.Fatalf("the example has the host %s, which this test does not know", host)
		}
	}
	config = strings.ReplaceAll(config, ":8080\n", ":"+s.ports.provider+"\n")
	write(t, filepath.Join(s.dir, "op.yaml"), config+"admin_listen: 127.0.0.1:"+s.ports.admin+"\n")
	write(t, filepath.Join(s.dir, "database-url"), database)
	return s
}

func (s *server) run(script string) string {
	s.t.Helper()
	return run(s.t, command(s.dir, s.env, "sh", "-ec", script))
}

// restart does not wait until the service is ready, and neither does systemd.
func (s *server) restart() {
	if s.service != nil {
		s.service.await("listening").stop(syscall.SIGTERM)
	}
	s.service = start(s.t, command(s.dir, s.env, binary(), "serve"))
}

// follow runs the first block of a page that holds text, and returns what it prints.
func (s *server) follow(page, text string) (printed string) {
	s.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(blocks(s.t, page, text)[0])) {
		switch {
		case strings.HasPrefix(line, "alias op="):
			// OP_CONFIG names the file instead.
		case strings.HasPrefix(line, "sudo systemctl enable --now portvakt"), strings.HasPrefix(line, "sudo apt install"):
			s.restart()
		case strings.HasPrefix(line, "sudo systemctl reload portvakt"):
			assert.Check(s.t, s.service.cmd.Process.Signal(syscall.SIGHUP))
		case strings.Contains(line, "sudo"):
			s.t.Fatalf("%s has a command that this test does not know: %s", page, line)
		case strings.HasPrefix(line, "op try"):
			s.sub = s.logIn()
		default:
			printed += s.run(line)
		}
	}
	return printed
}

// logIn logs in with BankID through op try, and returns the person's sub.
func (s *server) logIn() string {
	s.t.Helper()
	app := start(s.t, command(s.dir, s.env, binary(), "try", "--listen", "127.0.0.1:"+s.ports.app)).await("Open ")
	page := harness.NewBrowser(s.t).Get("http://127.0.0.1:" + s.ports.app).Click("#login-bankid").Expect("wait")
	assert.Must(s.sim.Control.Act(s.t.Context(), control.Action{Do: control.Approve, Newest: true}))
	sub := loggedIn(s.t, page.Await())
	app.stop(os.Interrupt)
	return sub
}

// edit replaces the first match of pattern in op.yaml.
func (s *server) edit(pattern, replacement string) {
	s.t.Helper()
	config := read(s.t, s.dir, "op.yaml")
	old := regexp.MustCompile(pattern).FindString(config)
	if old == "" {
		s.t.Fatalf("op.yaml has no %s", pattern)
	}
	write(s.t, filepath.Join(s.dir, "op.yaml"), strings.Replace(config, old, replacement, 1))
}

// TestOperatorsGuides takes one installation through the examples of the guides to production, deploying, upgrading, keys
// and the database. The upgrade installs the same binary again; the package faults tests one that migrates.
func TestOperatorsGuides(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "apt-get install openssl", "openssl")
	database, restored := testenv.Database(t), testenv.Database(t)
	s := newServer(t, database)

	printed := s.follow("docs/guides/production.md", "op migrate")
	installation := regexp.MustCompile(`installation: \w+`).FindString(printed)
	if s.sub == "" || installation == "" || strings.Contains(printed, "warning") {
		t.Fatalf("want a login, the installation's id and no warning; got the sub %q and:\n%s", s.sub, printed)
	}
	s.edit("upstreams:", installation+"\nupstreams:")

	s.follow("docs/guides/deploying.md", "systemctl reload")
	s.service.await("reloaded the configuration")
	s.follow("docs/guides/upgrading.md", "apt install")

	s.follow("docs/guides/keys.md", "openssl rand")
	bothKeys := regexp.MustCompile(`(?m)^ +`).ReplaceAllString(blocks(t, "docs/guides/keys.md", "old_master_key:")[0], "")
	s.edit(`master_key: .*\n`, bothKeys)
	s.follow("docs/guides/keys.md", "op keys reseal")
	if checked := s.run("op check"); !strings.Contains(checked, "old_master_key is no longer needed") {
		t.Fatalf("after the reseal, op check says:\n%s", checked)
	}
	s.edit(`old_master_key: .*\n`, "")

	s.env = append(s.env, "DATABASE_URL="+database, "NEW_DATABASE_URL="+restored)
	s.follow("docs/guides/database.md", "pg_dump")
	write(t, filepath.Join(s.dir, "database-url"), restored)
	s.restart()
	assert.Same(t, "the sub with the new master key, in the restored database", s.logIn(), s.sub)
}
