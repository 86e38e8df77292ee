package storage

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestAMigrationThatWaitsForATableHoldsUpNobody(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := open(t, database)
	// Migration 4 adds a column to logins.
	assert.Check(t, s.migrateTo(t.Context(), 3, nil))
	backup := assert.Must(pgx.Connect(t.Context(), database))
	defer backup.Close(t.Context())
	assert.Must(backup.Exec(t.Context(), "BEGIN; SELECT count(*) FROM logins"))

	steps := make(chan string, 10)
	migrated := make(chan error, 1)
	go func() { migrated <- s.Migrate(t.Context(), func(step string) { steps <- step }) }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for step := ""; !strings.Contains(step, "such as a backup"); {
		assert.Must(s.db.exec(ctx, stmt(`UPDATE logins SET stage = ''`)))
		select {
		case step = <-steps:
		case err := <-migrated:
			t.Fatalf("the migration did not wait: %v", err)
		case <-time.After(20 * time.Millisecond):
		}
	}
	assert.Must(backup.Exec(t.Context(), "COMMIT"))
	assert.Check(t, <-migrated)
	assert.Same(t, "version", assert.Must(s.Schema(t.Context())).Current, latestVersion())
}
