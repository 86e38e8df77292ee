package storage

import (
	"context"
	"database/sql"
	"io/fs"
	"slices"
	"sync"
	"time"

	"github.com/pressly/goose/v3"

	"portvakt/migrations"
)

const versionTable = "schema_versions"

// A Schema compares the database's version with this program's.
type Schema struct {
	// Current is 0 for an empty database. It is above Latest if a later release has added to the schema.
	Current, Latest int64
}

func latestVersion() int64 {
	steps, _ := fs.Glob(migrations.FS(), "*.sql") // only a bad pattern fails
	return int64(len(steps))
}

// Schema reads the database's version. It fails with ErrSchemaTooNew if the database does not allow this program.
func (s *Store) Schema(ctx context.Context) (Schema, error) {
	schema := Schema{Latest: latestVersion()}
	versioned, err := s.db.hasTable(ctx, versionTable)
	if err == nil && versioned {
		err = queryRow(ctx, s.db, stmt(`SELECT coalesce(max(version_id), 0) FROM `+versionTable), &schema.Current)
	}
	if err == nil && schema.Current > schema.Latest {
		return schema, s.checkCompatible(ctx, schema)
	}
	return schema, wrap("reading the schema version", err)
}

// Migrate brings the schema up to date. Many processes may call it at once. Unless progress is nil, it is called with a
// description of what Migrate is doing or waiting for.
func (s *Store) Migrate(ctx context.Context, progress func(doing string)) error {
	return s.migrateTo(ctx, latestVersion(), progress)
}

func (s *Store) migrateTo(ctx context.Context, version int64, progress func(doing string)) error {
	schema, err := s.Schema(ctx)
	if err != nil || schema.Current >= version {
		return err
	}
	dialect := goose.DialectSQLite3
	if _, ok := s.db.(*postgres); ok {
		dialect = goose.DialectPostgres
	}
	if progress == nil {
		progress = func(string) {}
	}
	waiting := sync.OnceFunc(func() { progress("waiting for another process, which is migrating the database") })
	return wrap("migrating the database", s.db.withMigrationLock(ctx, waiting, func(db *sql.DB) error {
		// The process that we waited for may have finished the migration. We then need no privilege to migrate.
		if schema, err := s.Schema(ctx); err != nil || schema.Current >= version {
			return err
		}
		if err := s.mayMigrate(ctx); err != nil {
			return err
		}
		progress("migrating the database")
		return migrateBetweenTransactions(ctx, progress, func() error { return runMigrations(ctx, dialect, db, version) })
	}))
}

// migrateBetweenTransactions calls migrate until it no longer fails for a lock that another transaction holds.
// See migrationLockTimeout.
func migrateBetweenTransactions(ctx context.Context, progress func(doing string), migrate func() error) error {
	const pause = time.Second
	waiting := sync.OnceFunc(func() {
		progress("migrating the database, and waiting for a transaction that holds a table, such as a backup")
	})
	for {
		err := migrate()
		if !hasCode(err, lockNotAvailable, deadlockDetected) {
			return err
		}
		waiting()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (s *Store) mayMigrate(ctx context.Context) error {
	p, ok := s.db.(*postgres)
	if !ok {
		return nil
	}
	role, err := p.role(ctx)
	if err != nil {
		return err
	}
	return role.mayMigrate(ctx)
}

func runMigrations(ctx context.Context, dialect goose.Dialect, db *sql.DB, version int64) error {
	provider, err := goose.NewProvider(dialect, db, migrations.FS(),
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
	if err == nil {
		_, err = provider.UpTo(ctx, version)
	}
	return err
}

// ownTables lists Portvakt's tables in a schema version, without goose's version table. It finds them by running the
// migrations on an SQLite database in memory. That way no table can be forgotten, and another application's table in
// the same database is never mistaken for ours.
func ownTables(ctx context.Context, version int64) ([]string, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	// Each connection would have a database of its own.
	db.SetMaxOpenConns(1)
	if err := runMigrations(ctx, goose.DialectSQLite3, db, version); err != nil {
		return nil, wrap("reading the migrations", err)
	}
	tables, err := (&sqlite{db}).tables(ctx)
	return slices.DeleteFunc(tables, func(table string) bool { return table == versionTable }), err
}

// queryStrings returns the single text column of a query about the schema.
func queryStrings(ctx context.Context, db driver, sql string, args ...any) (all []string, err error) {
	err = db.query(ctx, stmt(sql, args...), func(row scanner) error {
		all = append(all, "")
		return row.Scan(&all[len(all)-1])
	})
	return all, wrap("reading the schema", err)
}
