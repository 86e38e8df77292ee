package storage

import (
	"context"
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const filledRows = 2*copyBatch + 1

func ignoreProgress(string, int64, int64) {}

func emptyStore(t *testing.T, engine string) *Store {
	if engine == "postgres" {
		return open(t, testenv.Database(t))
	}
	return open(t, filepath.Join(t.TempDir(), "op.db"))
}

// filledStore has awkward values in every column of every table that the schema has.
func filledStore(t *testing.T, engine string, version int64) *Store {
	s, model := emptyStore(t, engine), emptyStore(t, "sqlite")
	assert.Check(t, s.migrateTo(t.Context(), version, nil))
	assert.Check(t, model.migrateTo(t.Context(), version, nil))
	all := []statement{stmt(`UPDATE shared SET revision = 7`)}
	for _, table := range assert.Must(model.db.tables(t.Context())) {
		if table == versionTable || table == "shared" {
			continue
		}
		columns := assert.Must(queryStrings(t.Context(), model.db, `SELECT name FROM pragma_table_info($1)`, table))
		kinds := assert.Must(queryStrings(t.Context(), model.db, `SELECT lower(type) || iif("notnull" OR pk, '', ' or null') FROM pragma_table_info($1)`, table))
		for i := range filledRows {
			var row []any
			for at, kind := range kinds {
				row = append(row, awkwardValue(kind, i, at))
			}
			all = append(all, insertAll(table, columns, [][]any{row}))
		}
	}
	store(t, s, all)
	return s
}

func awkwardValue(kind string, row, column int) any {
	switch {
	case row == 0 && strings.HasSuffix(kind, " or null"):
		return nil
	case row == 1 && strings.HasPrefix(kind, "bytea"):
		return []byte{}
	case row == 2 && strings.HasPrefix(kind, "bytea"):
		return []byte("0123")
	case strings.HasPrefix(kind, "bytea"):
		return []byte{0, 0xff, '\\', 'x', byte(row), byte(column)}
	case row == 1 && strings.HasPrefix(kind, "text"):
		return ""
	case strings.HasPrefix(kind, "text"):
		return fmt.Sprintf("%03d 'Å\\€\" %d", row, column)
	case strings.HasPrefix(kind, "bool"):
		return row%2 == 0
	case strings.HasPrefix(kind, "bigint"):
		return int64(1)<<62 + int64(100*row+column)
	}
	return int64(row)
}

// contents spells every row. It lets the database say what is NULL, and shares no code with the copy.
func contents(t *testing.T, s *Store) (all []string) {
	for _, table := range assert.Must(s.db.tables(t.Context())) {
		if table == versionTable {
			continue
		}
		assert.Check(t, s.db.withSQLDB(func(db *sql.DB) error {
			rows := assert.Must(db.Query(`SELECT * FROM ` + table))
			columns := assert.Must(rows.Columns())
			rows.Close()
			for _, column := range columns {
				rows := assert.Must(db.Query(fmt.Sprintf(`SELECT CAST(%[1]q IS NULL AS integer), %[1]q, %q FROM %s`, column, columns[0], table)))
				for rows.Next() {
					var null int
					var value, id []byte
					assert.Check(t, rows.Scan(&null, &value, &id))
					all = append(all, fmt.Sprintf("%s %q %s %d %q", table, id, column, null, value))
				}
				assert.Check(t, rows.Err())
			}
			return nil
		}))
	}
	slices.Sort(all)
	return all
}

func TestACopyHasEveryByte(t *testing.T) {
	t.Parallel()
	for _, pair := range [][2]string{{"sqlite", "postgres"}, {"postgres", "sqlite"}, {"sqlite", "sqlite"}, {"postgres", "postgres"}} {
		t.Run(pair[0]+" to "+pair[1], func(t *testing.T) {
			t.Parallel()
			source, target := filledStore(t, pair[0], latestVersion()), emptyStore(t, pair[1])
			want := contents(t, source)
			copied, err := source.CopyTo(t.Context(), target, ignoreProgress)
			assert.Check(t, err)
			assert.Same(t, "the copy", contents(t, target), want)
			assert.Same(t, "the source", contents(t, source), want)
			assert.Same(t, "counted", slices.Contains(copied.Tables, CopiedTable{"audit", filledRows}) && !copied.SourceChanged, true)
			assert.Check(t, target.CheckWhole(t.Context()))

			for _, full := range []*Store{target, source} {
				_, err = source.CopyTo(t.Context(), full, ignoreProgress)
				mentions(t, err, "it is not empty")
				assert.Same(t, "after a refused copy", contents(t, full), want)
			}
		})
	}
}

func TestACopyKeepsTheSchemaVersionAndGoesThroughPgBouncer(t *testing.T) {
	t.Parallel()
	source, target := filledStore(t, "sqlite", 1), open(t, throughPgBouncer(t, testenv.Database(t)))
	back := emptyStore(t, "sqlite")
	assert.Must(source.CopyTo(t.Context(), target, ignoreProgress))
	assert.Must(target.CopyTo(t.Context(), back, ignoreProgress))
	assert.Same(t, "version", assert.Must(back.Schema(t.Context())).Current, 1)
	assert.Same(t, "there and back", contents(t, back), contents(t, source))
}

func TestAnInterruptedCopyIsRefusedUntilItIsRunAgain(t *testing.T) {
	t.Parallel()
	source := filledStore(t, "sqlite", latestVersion())
	for _, engine := range []string{"sqlite", "postgres"} {
		target := emptyStore(t, engine)
		for _, at := range []string{"copying", "checking", "rereading"} {
			ctx, interrupt := context.WithCancel(t.Context())
			_, err := source.CopyTo(ctx, target, func(step string, done, total int64) {
				if step == at && done > total/2 {
					interrupt()
				}
			})
			interrupt()
			failsWith(t, at, err, context.Canceled)
			mentions(t, target.CheckWhole(t.Context()), "unfinished copy")
			assert.Same(t, "rows left", rows(t, target, "shared")+rows(t, target, "secrets")+rows(t, target, "audit"), 0)
		}
		assert.Must(source.CopyTo(t.Context(), target, ignoreProgress))
		assert.Same(t, "the copy", contents(t, target), contents(t, source))
	}
}

func TestACopyThatDiffersIsUndone(t *testing.T) {
	t.Parallel()
	source, target := filledStore(t, "sqlite", latestVersion()), emptyStore(t, "sqlite")
	assert.Check(t, target.prepareCopyTarget(t.Context(), latestVersion()))
	assert.Must(target.db.exec(t.Context(), stmt(`CREATE TRIGGER spoil AFTER INSERT ON audit BEGIN UPDATE audit SET person = NULL WHERE person = x''; END`)))
	_, err := source.CopyTo(t.Context(), target, ignoreProgress)
	mentions(t, err, "the table audit differs")
	mentions(t, target.CheckWhole(t.Context()), "unfinished copy")
}

func TestACopyIsOfOneMomentAndSaysIfTheSourceMovedOn(t *testing.T) {
	t.Parallel()
	onEmpty(t, func(t *testing.T, database string) {
		source, writer, target := open(t, database), open(t, database), emptyStore(t, "sqlite")
		assert.Check(t, source.Migrate(t.Context(), nil))
		copied, err := source.CopyTo(t.Context(), target, func(step string, done, _ int64) {
			if step == "copying" && done == 0 {
				assert.Check(t, writer.SaveLogin(t.Context(), pending("late")))
			}
		})
		assert.Check(t, err)
		assert.Same(t, "changed, and logins", []any{copied.SourceChanged, rows(t, target, "logins")}, []any{true, 0})
	})
}
