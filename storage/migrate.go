package storage

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"

	"portvakt/migrations"
)

const versionTable = "schema_versions"

// A Schema compares the database's version with this program's.
type Schema struct {
	// Current is 0 for an empty database.
	Current, Latest int64
}

// Schema reads the database's version. It fails if that is newer than this program knows.
func (s *Store) Schema(ctx context.Context) (Schema, error) {
	steps, err := fs.Glob(migrations.FS(), "*.sql")
	if err != nil {
		return Schema{}, wrap("listing migrations", err)
	}
	schema := Schema{Latest: int64(len(steps))}
	versioned, err := s.db.versioned(ctx)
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
func (s *Store) Migrate(ctx context.Context) error {
	schema, err := s.Schema(ctx)
	if err != nil || schema.Current == schema.Latest {
		return err
	}
	dialect := goose.DialectSQLite3
	if _, ok := s.db.(*postgres); ok {
		dialect = goose.DialectPostgres
	}
	return wrap("migrating the database", s.db.migrating(ctx, func(db *sql.DB) error {
		provider, err := goose.NewProvider(dialect, db, migrations.FS(),
			goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true))
		if err != nil {
			return err
		}
		_, err = provider.Up(ctx)
		return err
	}))
}
