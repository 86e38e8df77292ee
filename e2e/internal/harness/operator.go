package harness

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"

	"github.com/go-jose/go-jose/v4"
	_ "github.com/jackc/pgx/v5/stdlib" // the driver pgx

	"portvakt/internal/audit"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
	"portvakt/storage"
)

// OpJSON runs a command with --json, and decodes its output into result.
func (w *World) OpJSON(result any, args ...string) {
	w.t.Helper()
	output := w.Op(append(args, "--json")...)
	assert.Check(w.t, json.Unmarshal([]byte(output), result))
}

// AuditList returns what `op audit list` finds with these flags.
func (w *World) AuditList(flags ...string) (records []audit.Record) {
	w.t.Helper()
	for line := range strings.Lines(w.Op(append([]string{"audit", "list", "--json"}, flags...)...)) {
		var record audit.Record
		assert.Check(w.t, json.Unmarshal([]byte(line), &record))
		records = append(records, record)
	}
	return records
}

// KeyIDs returns the keys that `op keys list` shows, by algorithm and state, such as "RS256 active".
func (w *World) KeyIDs() map[string][]string {
	w.t.Helper()
	var listed []struct{ Kid, Alg, State string }
	w.OpJSON(&listed, "keys", "list")
	ids := map[string][]string{}
	for _, key := range listed {
		ids[key.Alg+" "+key.State] = append(ids[key.Alg+" "+key.State], key.Kid)
	}
	return ids
}

// OpenSQL connects to a Postgres or SQLite database until the test ends.
func OpenSQL(t testenv.T, database string) *sql.DB {
	t.Helper()
	driver, source := "pgx", database
	if !storage.IsPostgres(database) {
		driver, source = "sqlite", database+"?_pragma=busy_timeout(30000)"
	}
	db, err := sql.Open(driver, source)
	assert.Check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

// Metric adds up the series of a metric that have all of labels, each written as name="value".
func (r *Replica) Metric(name string, labels ...string) (sum float64) {
	t := r.world.t
	t.Helper()
	_, text := r.AdminGet("/metrics")
	if !strings.Contains(text, "op_build_info") {
		t.Fatalf("want metrics, got %s", text)
	}
	for line := range strings.Lines(text) {
		matches := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		for _, label := range labels {
			matches = matches && strings.Contains(line, label)
		}
		if matches {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			assert.Check(t, err)
			sum += value
		}
	}
	return sum
}

// PublishedKeys returns the replica's own JWKS, and for how many seconds that may be cached.
func (r *Replica) PublishedKeys(t T) (keys jose.JSONWebKeySet, maxAge int) {
	t.Helper()
	page := NewBrowser(t).Get(r.URL + r.world.Path + "/jwks")
	assert.Check(t, json.Unmarshal([]byte(page.Body), &keys))
	if len(keys.Keys) == 0 {
		t.Fatalf("want keys, got %s", page)
	}
	_, age, _ := strings.Cut(page.Header.Get("Cache-Control"), "max-age=")
	_, err := fmt.Sscanf(age, "%d", &maxAge)
	assert.Check(t, err)
	return keys, maxAge
}

// RunServer starts another program, and waits until it listens on a loopback port.
// The program is killed when the test ends, or earlier by a call to kill.
func RunServer(t testenv.T, port int, program string, args ...string) (kill func()) {
	t.Helper()
	log, err := os.CreateTemp("", "op-server-")
	assert.Check(t, err)
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr = log, log
	assert.Check(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it only ever ends by a fault or a signal
		close(exited)
	}()
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-exited
		log.Close()
		os.Remove(log.Name())
	})
	t.Cleanup(kill)
	Eventually(t, program+" to listen", func() bool {
		select {
		case <-exited:
			output, _ := os.ReadFile(log.Name())
			t.Fatalf("%s exited:\n%s", program, output)
		default:
		}
		conn, err := net.Dial("tcp", fmt.Sprintf("127.0.0.1:%d", port))
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
	return kill
}
