// Package migrations holds the schema, as forward-only steps that Postgres and
// SQLite both run. A released step is never edited.
package migrations

import (
	"embed"
	"io/fs"
)

//go:embed *.sql
var files embed.FS

// FS returns the steps, named for goose.
func FS() fs.FS { return files }
