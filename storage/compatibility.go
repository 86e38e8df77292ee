package storage

import (
	"context"
	"errors"
	"fmt"
)

// ErrSchemaTooNew means that a later release has changed the database in a way that this program would misread.
var ErrSchemaTooNew = errors.New("run that release, or restore a backup from before the upgrade")

// checkCompatible is for a database that a later release has migrated. It fails with ErrSchemaTooNew if a migration has
// raised shared.min_schema above the version that this program knows. Migrations that only add leave that column alone.
func (s *Store) checkCompatible(ctx context.Context, schema Schema) error {
	var needed int64
	// The target of an unfinished copy has no row in the table.
	err := queryRow(ctx, s.db, stmt(`SELECT coalesce(max(min_schema), $1) FROM shared`, schema.Current), &needed)
	if err != nil {
		return wrap("reading the schema version", err)
	}
	if needed > schema.Latest {
		return fmt.Errorf("the database has schema version %d, which is newer than this program's %d: "+
			"a later release has migrated it, and allows no program with a version below %d; %w",
			schema.Current, schema.Latest, needed, ErrSchemaTooNew)
	}
	return nil
}

// RequireKnownSchema fails if a later release has added to the schema. Call it before work that must cover all stored
// data, since this program would miss or drop what it does not know of. work names that work, as in "a copy".
func (s *Store) RequireKnownSchema(ctx context.Context, work string) error {
	schema, err := s.Schema(ctx)
	if err == nil && schema.Current > schema.Latest {
		return fmt.Errorf("the database has schema version %d, and this program knows only %d, so %s could miss or lose "+
			"what a later release has added; use that release", schema.Current, schema.Latest, work)
	}
	return err
}
