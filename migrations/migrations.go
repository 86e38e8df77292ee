// Package migrations holds the schema, as forward-only steps that Postgres and
// SQLite both run. A released step is never edited.
//
// Replicas of earlier releases go on serving after a step, unless it raises
// shared.min_schema. CONTRIBUTING.md says when it must.
package migrations

import (
	"embed"
	"io/fs"
)

//go:embed *.sql
var files embed.FS

// FS returns the steps, named for goose.
func FS() fs.FS { return files }
