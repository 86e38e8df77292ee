package storage

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/pressly/goose/v3"

	"portvakt/migrations"
)

const versionTable = "schema_versions"

// A Schema compares the database's version with this program's.
type Schema struct {
	// Current is 0 for an empty database.
	Current, Latest int64
}

func latestVersion() int64 {
	steps, _ := fs.Glob(migrations.FS(), "*.sql") // only a bad pattern fails
	return int64(len(steps))
}

// Schema reads the database's version. It fails if that is newer than this program knows.
func (s *Store) Schema(ctx context.Context) (Schema, error) {
	schema := Schema{Latest: latestVersion()}
	versioned, err := s.db.has(ctx, versionTable)
	if err == nil && versioned {
		err = queryRow(ctx, s.db, stmt(`SELECT coalesce(max(version_id), 0) FROM `+versionTable), &schema.Current)
	}
	if err == nil && schema.Current > schema.Latest {
		return schema, fmt.Errorf("the database has schema version %d, which is newer than this program's %d: "+
			"a later release has migrated it; run that release, or restore a backup from before the upgrade", schema.Current, schema.Latest)
	}
	return schema, wrap("reading the schema version", err)
}

// Migrate brings the schema up to date. Many processes may call it at once.
// It tells what it is doing or waiting for, unless tell is nil.
func (s *Store) Migrate(ctx context.Context, tell func(doing string)) error {
	return s.migrateTo(ctx, latestVersion(), tell)
}

func (s *Store) migrateTo(ctx context.Context, version int64, tell func(doing string)) error {
	schema, err := s.Schema(ctx)
	if err != nil || schema.Current >= version {
		return err
	}
	dialect := goose.DialectSQLite3
	if _, ok := s.db.(*postgres); ok {
		dialect = goose.DialectPostgres
	}
	if tell == nil {
		tell = func(string) {}
	}
	waiting := sync.OnceFunc(func() { tell("waiting for another process, which is migrating the database") })
	return wrap("migrating the database", s.db.migrating(ctx, waiting, func(db *sql.DB) error {
		// If the one that we waited for has done it all, we need no right to.
		if schema, err := s.Schema(ctx); err != nil || schema.Current >= version {
			return err
		}
		if err := s.mayMigrate(ctx); err != nil {
			return err
		}
		tell("migrating the database")
		return runSteps(ctx, dialect, db, version)
	}))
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

func runSteps(ctx context.Context, dialect goose.Dialect, db *sql.DB, version int64) error {
	provider, err := goose.NewProvider(dialect, db, migrations.FS(),
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
	if err == nil {
		_, err = provider.UpTo(ctx, version)
	}
	return err
}

// ownTables lists the tables of a schema version, less goose's. It runs the migrations in memory,
// so no table can be forgotten, and none that shares a database with ours is taken for one.
func ownTables(ctx context.Context, version int64) ([]string, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	// Each connection would have a database of its own.
	db.SetMaxOpenConns(1)
	if err := runSteps(ctx, goose.DialectSQLite3, db, version); err != nil {
		return nil, wrap("reading the migrations", err)
	}
	tables, err := (&sqlite{db}).tables(ctx)
	return slices.DeleteFunc(tables, func(table string) bool { return table == versionTable }), err
}

// names returns the one column of a query about the schema.
func names(ctx context.Context, db driver, sql string, args ...any) (all []string, err error) {
	err = db.query(ctx, stmt(sql, args...), func(row scanner) error {
		all = append(all, "")
		return row.Scan(&all[len(all)-1])
	})
	return all, wrap("reading the schema", err)
}
