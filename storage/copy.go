package storage

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// unfinishedTable is an empty table that marks a database as the target of a copy. It is created first of all, and
// dropped in the transaction that inserts the rows. Without it, an interrupted copy would leave an empty database,
// which `op serve` would set up with a new subject secret.
const unfinishedTable = "unfinished_copy"

// copyBatch is the number of rows in one INSERT. It is small because the time that SQLite takes to bind numbered
// arguments grows with the square of their number.
const copyBatch = 25

// CheckWhole fails if the database is the target of a copy that has not finished.
func (s *Store) CheckWhole(ctx context.Context) error {
	unfinished, err := s.db.hasTable(ctx, unfinishedTable)
	if err == nil && unfinished {
		return errors.New("the database holds an unfinished copy, and must not be used; " +
			"set database to the original, and run `op database copy` again")
	}
	return wrap("reading the schema", err)
}

// A Copy is what CopyTo did.
type Copy struct {
	Tables []CopiedTable `json:"tables"`
	// SourceChanged means that something wrote to the source after the moment that was copied.
	SourceChanged bool `json:"source_changed"`
}

// A CopiedTable is one table of a Copy.
type CopiedTable struct {
	Name string `json:"name"`
	Rows int64  `json:"rows"`
}

// Progress is told how far a copy has come with one of its steps, in rows.
type Progress func(step string, done, total int64)

// CopyTo copies every row, as of one moment and byte for byte, into an empty database or the remains of an interrupted
// copy. The target gets the source's schema version. Its rows are read back and compared before they are committed.
func (s *Store) CopyTo(ctx context.Context, target *Store, progress Progress) (*Copy, error) {
	schema, err := s.Schema(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.RequireKnownSchema(ctx, "a copy"); err != nil {
		return nil, err
	}
	c := &copier{progress: progress}
	c.tables, err = ownTables(ctx, schema.Current)
	if err != nil {
		return nil, err
	}
	if err := target.prepareCopyTarget(ctx, schema.Current); err != nil {
		return nil, wrap("the target", err)
	}
	err = s.db.withSQLDB(func(from *sql.DB) error {
		return target.db.withSQLDB(func(to *sql.DB) error { return c.run(ctx, from, to, schema.Current) })
	})
	if err != nil {
		return nil, errors.Join(err, ctx.Err())
	}
	return &c.result, nil
}

// prepareCopyTarget marks the database as the target of a copy, and gives it the schema.
func (s *Store) prepareCopyTarget(ctx context.Context, version int64) error {
	tables, err := s.db.tables(ctx)
	if err != nil {
		return err
	}
	if !slices.Contains(tables, unfinishedTable) {
		if len(tables) > 0 {
			return fmt.Errorf("it is not empty, and nothing was changed: it has the tables %s; copy into a new database, "+
				"and run no other command on it first", strings.Join(tables, ", "))
		}
		if err := s.mayMigrate(ctx); err != nil {
			return err
		}
		if _, err := s.db.exec(ctx, stmt(`CREATE TABLE `+unfinishedTable+` (id integer)`)); err != nil {
			return err
		}
	}
	if err := s.migrateTo(ctx, version, nil); err != nil {
		return err
	}
	// Deleting this row stops even an earlier release, which does not look for unfinishedTable, from starting on the copy.
	_, err = s.db.exec(ctx, stmt(`DELETE FROM shared WHERE revision = 0`))
	return err
}

type copier struct {
	tables   []string
	progress Progress
	total    int64
	result   Copy
}

func (c *copier) run(ctx context.Context, from, to *sql.DB, version int64) error {
	target, err := to.BeginTx(ctx, nil)
	if err != nil {
		return wrap("the target", err)
	}
	defer func() { _ = target.Rollback() }()
	if err := c.takeOverTarget(ctx, target, version); err != nil {
		return wrap("the target", err)
	}
	var copied, arrived, afterwards []digest
	err = snapshot(ctx, from, func(source *sql.Tx) (err error) {
		if err := c.count(ctx, source, version); err != nil {
			return err
		}
		copied, err = c.read(ctx, "copying", source, target)
		return err
	})
	if err != nil {
		return err
	}
	arrived, err = c.read(ctx, "checking", target, nil)
	if err != nil {
		return err
	}
	for i, table := range c.tables {
		if arrived[i] != copied[i] {
			return fmt.Errorf("the table %s differs from its source after copying, so the copy was undone", table)
		}
		c.result.Tables = append(c.result.Tables, CopiedTable{table, copied[i].rows})
	}
	err = snapshot(ctx, from, func(source *sql.Tx) (err error) {
		afterwards, err = c.read(ctx, "rereading", source, nil)
		return err
	})
	if err != nil {
		return err
	}
	c.result.SourceChanged = !slices.Equal(afterwards, copied)
	return wrap("committing the copy", target.Commit())
}

// takeOverTarget drops unfinishedTable, and deletes the rows that the migrations inserted. Dropping the table locks it,
// so a second copy into the same database waits and then fails.
func (c *copier) takeOverTarget(ctx context.Context, target *sql.Tx, version int64) error {
	if _, err := target.ExecContext(ctx, `DROP TABLE `+unfinishedTable); err != nil {
		return fmt.Errorf("another copy may have filled it: %w", err)
	}
	var unfit bool
	const isUnfit = `SELECT EXISTS (SELECT 1 FROM secrets) OR max(version_id) <> $1 FROM ` + versionTable
	err := target.QueryRowContext(ctx, isUnfit, version).Scan(&unfit)
	if unfit {
		return errors.New("it holds more than the remains of this copy; copy into a new database")
	}
	for _, table := range c.tables {
		if err == nil {
			_, err = target.ExecContext(ctx, `DELETE FROM `+quoted(table))
		}
	}
	return err
}

func snapshot(ctx context.Context, db *sql.DB, read func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return wrap("reading the source", err)
	}
	defer func() { _ = tx.Rollback() }()
	return read(tx)
}

// count sets c.total to the number of rows in the source. It fails if the source's schema version has changed.
func (c *copier) count(ctx context.Context, source *sql.Tx, version int64) error {
	var n int64
	if err := source.QueryRowContext(ctx, `SELECT max(version_id) FROM `+versionTable).Scan(&n); err != nil {
		return wrap("reading the source", err)
	}
	if n != version {
		return errors.New("the source is being migrated; stop every replica, and copy again")
	}
	for _, table := range c.tables {
		if err := source.QueryRowContext(ctx, `SELECT count(*) FROM `+quoted(table)).Scan(&n); err != nil {
			return wrap("counting "+table, err)
		}
		c.total += n
	}
	return nil
}

// read digests each table of source, and adds its rows to target unless that is nil.
func (c *copier) read(ctx context.Context, step string, source, target *sql.Tx) ([]digest, error) {
	digests := make([]digest, len(c.tables))
	var done int64
	c.progress(step, done, c.total)
	for i, table := range c.tables {
		err := eachBatch(ctx, source, table, func(columns []string, rows [][]any) error {
			for _, row := range rows {
				digests[i].add(row)
			}
			done += int64(len(rows))
			c.progress(step, done, max(done, c.total))
			if target == nil {
				return nil
			}
			s := insertAll(table, columns, rows)
			_, err := target.ExecContext(ctx, s.sql, s.args...)
			return err
		})
		if err != nil {
			return nil, wrap(step+" the table "+table, err)
		}
	}
	return digests, nil
}

func eachBatch(ctx context.Context, tx *sql.Tx, table string, each func(columns []string, rows [][]any) error) error {
	rows, err := tx.QueryContext(ctx, `SELECT * FROM `+quoted(table))
	if err != nil {
		return err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	var batch [][]any
	for rows.Next() {
		values, pointers := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			pointers[i] = &values[i]
		}
		if err := rows.Scan(pointers...); err != nil {
			return err
		}
		batch = append(batch, values)
		if len(batch) == copyBatch {
			if err := each(columns, batch); err != nil {
				return err
			}
			batch = nil
		}
	}
	if rows.Err() != nil || len(batch) == 0 {
		return rows.Err()
	}
	return each(columns, batch)
}

func insertAll(table string, columns []string, rows [][]any) (s statement) {
	var quotedColumns, tuples []string
	for _, column := range columns {
		quotedColumns = append(quotedColumns, quoted(column))
	}
	for _, row := range rows {
		tuples = append(tuples, "("+newRow{values: row}.placeholders(len(s.args))+")")
		s.args = append(s.args, row...)
	}
	s.sql = newRow{table: quoted(table), columns: strings.Join(quotedColumns, ", ")}.into() + " VALUES " + strings.Join(tuples, ", ")
	return s
}

// A digest is the sum of the hashes of a table's rows. A sum does not depend on the order of the rows, which differs
// between the engines.
type digest struct {
	rows int64
	sum  [4]uint64
}

func (d *digest) add(row []any) {
	var encoded []byte
	for _, value := range row {
		switch v := value.(type) {
		case []byte:
			encoded = append(fmt.Appendf(encoded, "b%d:", len(v)), v...)
		case string:
			encoded = append(fmt.Appendf(encoded, "s%d:", len(v)), v...)
		case bool:
			// SQLite stores booleans as 0 and 1.
			encoded = append(encoded, map[bool]string{false: "0;", true: "1;"}[v]...)
		default:
			encoded = fmt.Appendf(encoded, "%v;", v)
		}
	}
	hash := sha256.Sum256(encoded)
	for i := range d.sum {
		d.sum[i] += binary.BigEndian.Uint64(hash[8*i:])
	}
	d.rows++
}
