package testenv

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

func run(t *testing.T, url, sql string) {
	t.Helper()
	if err := execute(url, sql); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, url, expression, want string) {
	t.Helper()
	var got string
	if err := execute(url, "SELECT ("+expression+")::text", &got); err != nil || got != want {
		t.Errorf("%s = %q, %v; want %q", expression, got, err, want)
	}
}

func TestDatabasesAreSeparateAndDropped(t *testing.T) {
	var url string
	t.Run("use", func(t *testing.T) {
		url = Database(t)
		run(t, url, "CREATE TABLE mine ()")
		expect(t, Database(t), "to_regclass('mine') IS NULL", "true")
	})
	if url == "" {
		return
	}
	const noSuchDatabase = "3D000"
	err := execute(url, "SELECT 1")
	if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != noSuchDatabase {
		t.Errorf("connecting after the test: %v", err)
	}
}

func TestDatabaseOnAGivenServer(t *testing.T) {
	cluster := StartCluster(t, "fsync=off")
	t.Setenv("OP_TEST_DATABASE_URL", cluster.URL+"&dbname=postgres")
	url := Database(t)
	expect(t, url, "inet_server_port()", fmt.Sprint(cluster.Port))
	expect(t, url, "current_database() = 'postgres'", "false")
	out, err := exec.Command(PostgresProgram(t, "psql"), "-XAtc", "SELECT 6 * 7", url).CombinedOutput()
	if string(out) != "42\n" {
		t.Errorf("psql: %s, %v", out, err)
	}

	t.Setenv("OP_TEST_DATABASE_URL", "host=127.0.0.1 password=hunter2")
	if got := ending(t, func(t T) { Database(t) }); !strings.Contains(got, "must look like") || strings.Contains(got, "hunter2") {
		t.Errorf("with no URL: %s", got)
	}
}

func TestClusterKeepsCommitsThroughFaults(t *testing.T) {
	primary := StartCluster(t, "work_mem=5MB")
	for setting, want := range map[string]string{
		"fsync": "on", "synchronous_commit": "on", "work_mem": "5MB", "max_connections": "320",
		"listen_addresses": "127.0.0.1", "unix_socket_directories": "",
	} {
		expect(t, primary.URL, "current_setting('"+setting+"')", want)
	}
	// Recovery empties an unlogged table, which tells a crash from a shutdown.
	run(t, primary.URL, "CREATE TABLE kept AS SELECT 1 n; CREATE UNLOGGED TABLE lost AS SELECT 1 n")
	primary.Stop()
	primary.Start()
	expect(t, primary.URL, "SELECT count(*) FROM lost", "1")

	before := primary.PID()
	primary.Crash()
	if execute(primary.URL, "SELECT 1") == nil || primary.PID() != 0 {
		t.Error("the server is up after Crash")
	}
	primary.Start()
	if pid := primary.PID(); pid == 0 || pid == before {
		t.Errorf("PID is %d, and was %d", pid, before)
	}
	expect(t, primary.URL, "SELECT count(*) FROM lost", "0")

	standby := primary.Standby()
	either := primary.FailoverURL(standby)
	expect(t, primary.URL, "SELECT sync_state FROM pg_stat_replication", "sync")
	run(t, either, "INSERT INTO kept VALUES (2)")
	primary.Crash()
	standby.Promote()
	run(t, either, "INSERT INTO kept VALUES (4)")
	expect(t, standby.URL, "SELECT sum(n) FROM kept", "7")
}

func TestBadSettingShowsTheServersLog(t *testing.T) {
	requirePostgres(t)
	got := ending(t, func(t T) { StartCluster(t, "no_such_setting=1") })
	if !strings.HasPrefix(got, "failed") || !strings.Contains(got, "no_such_setting") {
		t.Errorf("got %q", got)
	}
}

func TestClusterDiesWithAKilledTestBinary(t *testing.T) {
	if os.Getenv("TESTENV_CHILD") != "" {
		cluster := StartCluster(t, "fsync=off")
		fmt.Println(cluster.Port, cluster.server.workspace.dir)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	requirePostgres(t)
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "TESTENV_CHILD=1")
	_, stdinErr := child.StdinPipe()
	stdout, stdoutErr := child.StdoutPipe()
	if err := errors.Join(stdinErr, stdoutErr, child.Start()); err != nil {
		t.Fatal(err)
	}
	var port int
	var dir string
	if _, err := fmt.Fscan(bufio.NewReader(stdout), &port, &dir); err != nil {
		t.Fatalf("the child started no cluster: %v", err)
	}
	if remains(port, dir) == "" {
		t.Fatal("no sign of the cluster before the kill")
	}
	if err := child.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = child.Wait()
	for deadline := time.Now().Add(timeout); remains(port, dir) != ""; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s remains", remains(port, dir))
		}
	}
}

func remains(port int, dir string) string {
	if tryBind(port) != nil {
		return "the server"
	}
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	return ""
}
