package faults

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/testonly/assert"
	"portvakt/migrations"
)

// addingMigration makes each kind of addition that CONTRIBUTING.md allows, to the tables that logins use most.
const addingMigration = `-- +goose Up
CREATE TABLE later (id text PRIMARY KEY, sealed bytea NOT NULL);
ALTER TABLE audit ADD COLUMN later bytea;
ALTER TABLE logins ADD COLUMN later text NOT NULL DEFAULT '';
ALTER TABLE shared ADD COLUMN later bigint NOT NULL DEFAULT 0;
ALTER TABLE leases ADD COLUMN later text;
CREATE INDEX logins_later ON logins (later) WHERE later <> '';
`

// buildLaterRelease builds op with one more migration. It returns the binary and its schema version.
func buildLaterRelease(t *testing.T, migration string) (binary string, version int) {
	root := assert.Must(filepath.Abs("../.."))
	dir := t.TempDir()
	version = len(assert.Must(fs.Glob(migrations.FS(), "*.sql"))) + 1
	added := filepath.Join(dir, "later.sql")
	assert.Check(t, os.WriteFile(added, []byte(migration), 0o600))
	overlay := filepath.Join(dir, "overlay.json")
	replace := map[string]string{fmt.Sprintf("%s/migrations/%05d_later.sql", root, version): added}
	assert.Check(t, os.WriteFile(overlay, assert.Must(json.Marshal(struct{ Replace map[string]string }{replace})), 0o600))

	binary = filepath.Join(dir, "op")
	args := []string{"build", "-C", root, "-buildvcs=false", "-overlay", overlay, "-ldflags=-w", "-o", binary}
	if os.Getenv("OP_TEST_RACE") != "" {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "./cmd/op")...).CombinedOutput(); err != nil {
		t.Fatalf("building the later release: %v\n%s", err, output)
	}
	return binary, version
}

func TestRollingUpgradeFailsNoRequest(t *testing.T) {
	t.Parallel()
	later, laterVersion := buildLaterRelease(t, addingMigration)
	w, b := balanced(t, 2, harness.Options{Settings: "shutdown_delay: 2s"})
	first, second := b.replicas[0], b.replicas[1]
	b.start(first, second)
	logins := traffic.Start(t, w, traffic.Methods(), nil)
	restart := func(r *harness.Replica, binary string) {
		r.Stop()
		w.Binary = binary
		b.start(r)
	}

	restart(first, later)
	var version int
	assert.Check(t, harness.OpenSQL(t, w.Database).QueryRow("SELECT max(version_id) FROM schema_versions").Scan(&version))
	assert.Same(t, "the schema", version, laterVersion)
	served := second.Metric("op_http_requests_total", `route="login"`)
	logins.AwaitLogins()
	if second.Metric("op_http_requests_total", `route="login"`) == served {
		t.Error("the replica of the earlier release took no part after the migration")
	}

	restart(second, later)

	// The earlier release also starts on the later schema, as after a crash or a rollback.
	restart(first, "")
	logins.AwaitLogins()
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
}
