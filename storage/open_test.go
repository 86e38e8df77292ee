package storage

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestManyMigrateAtOnce(t *testing.T) {
	onEmpty(t, func(t *testing.T, database string) {
		assert.Same(t, "migrated", runConcurrently(t, 8, nil, func(int) error {
			s, err := Open(t.Context(), database)
			if err != nil {
				return err
			}
			defer s.Close()
			return s.Migrate(t.Context(), nil)
		}), 8)
		s := open(t, database)
		schema := assert.Must(s.Schema(t.Context()))
		assert.Same(t, "version", schema.Current, schema.Latest)
		assert.Same(t, "steps, with step 0", rows(t, s, versionTable), int(schema.Latest)+1)
	})
}

func TestReadingTheSchemaChangesNothing(t *testing.T) {
	onEmpty(t, func(t *testing.T, database string) {
		s := open(t, database)
		assert.Same(t, "version", assert.Must(s.Schema(t.Context())).Current, 0)
		assert.Same(t, "has a version table", assert.Must(s.db.hasTable(t.Context(), versionTable)), false)
	})
}

func TestANewerDatabaseIsRefusedOnlyIfItSaysSo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		assert.Must(s.db.exec(t.Context(), stmt(`INSERT INTO `+versionTable+` (version_id, is_applied) VALUES (9999, true)`)))
		assert.Check(t, s.Migrate(t.Context(), nil))
		assert.Must(s.db.exec(t.Context(), stmt(`UPDATE shared SET min_schema = $1`, latestVersion())))
		assert.Check(t, s.Migrate(t.Context(), nil))
		assert.Must(s.db.exec(t.Context(), stmt(`UPDATE shared SET min_schema = min_schema + 1`)))
		if err := s.Migrate(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "version 9999, which is newer") {
			t.Errorf("got %v", err)
		}
	})
}

func TestOneConnectionIsEnough(t *testing.T) {
	u := assert.Must(url.Parse(testenv.Database(t)))
	u.RawQuery = strings.TrimPrefix(u.RawQuery+"&pool_max_conns=1", "&")
	s := open(t, u.String())
	assert.Check(t, s.Migrate(t.Context(), nil))
	assert.Check(t, s.SaveLogin(t.Context(), pending("a"), AuditRecord{ID: "a"}))
	assert.Same(t, "connections", s.Stats().Max, 1)
}

func TestErrorsNeverQuoteAPassword(t *testing.T) {
	server := assert.Must(url.Parse(testenv.Database(t))).Host
	for _, rest := range []string{
		"nobody:hunter2@HOST/op",
		"HOST/op?user=nobody&password=hunter2",
		"nobody:hunter2@HOST/op?sslmode=wrong",
		"nobody:hunter2%zz@HOST/op",
		"nobody:hunter2@HOST:port/op",
		// Unescaped marks make a part of the password look like the database or a parameter.
		"HOST/hunter2@HOST/op",
		"HOST?hunter2=x@HOST/op",
		"nobody:x@HOST/hunter2@HOST/op",
		"nobody@HOST/op;Password=hunter2",
		"nobody@HOST/op password=hunter2",
		"nobody@HOST/op&password=hunter2",
		"HOST/op?user=nobody?password=hunter2",
		"nobody@HOST/op%3Fpassword=hunter2",
		"nobody%3Ahunter2@HOST/op",
	} {
		_, err := Open(t.Context(), "postgres://"+strings.ReplaceAll(rest, "HOST", server))
		if err == nil || strings.Contains(err.Error(), "hunter2") || !strings.Contains(err.Error(), "; ") {
			t.Errorf("%s: got %v", rest, err)
		}
	}
}

func TestSQLiteFilesArePrivate(t *testing.T) {
	dir := t.TempDir()
	assert.Check(t, open(t, filepath.Join(dir, "op?.db")).Migrate(t.Context(), nil))
	for _, name := range []string{"op?.db", "op?.db-wal"} {
		assert.Same(t, name, assert.Must(os.Stat(filepath.Join(dir, name))).Mode().Perm(), 0o600)
	}
}

func TestAnSQLiteFileThatCannotBeWrittenIsNamed(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "op.db"))
	assert.Check(t, s.Migrate(t.Context(), nil))
	assert.Same(t, "at first", assert.Must(s.Shortfalls(t.Context())), nil)
	// The file's mode would not stop root.
	assert.Must(s.db.exec(t.Context(), stmt(`PRAGMA query_only = true`)))
	if found := assert.Must(s.Shortfalls(t.Context())); len(found) != 1 || !found[0].Serious {
		t.Errorf("got %v", found)
	}
}

func TestAFileThatCannotServeIsNamed(t *testing.T) {
	dir, text := t.TempDir(), strings.Repeat("not a database\n", 100)
	assert.Check(t, os.WriteFile(filepath.Join(dir, "text"), []byte(text), 0o600))
	for _, path := range []string{dir, filepath.Join(dir, "missing", "op.db"), filepath.Join(dir, "text")} {
		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
	assert.Same(t, "the text", string(assert.Must(os.ReadFile(filepath.Join(dir, "text")))), text)
}
