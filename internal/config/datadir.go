package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"portvakt/internal/settings"
)

// DataDirVariable is the environment variable that names the folder for the SQLite file. It is for installations
// whose configuration folder is read-only.
const DataDirVariable = "OP_DATA_DIR"

// sqlitePath resolves the path of the SQLite file. A relative path is resolved in the data folder, if one is set.
// But a database that already exists beside the configuration file stays in use, because a new one would give every
// person a new sub.
func sqlitePath(root *settings.Section, path string, host Host) string {
	beside := root.Resolve(path)
	dir, _ := host.LookupEnv(DataDirVariable)
	if dir == "" || filepath.IsAbs(path) {
		return beside
	}
	inDir := filepath.Join(dir, path)
	first, err := os.Stat(beside)
	if errors.Is(err, fs.ErrNotExist) {
		return inDir
	}
	if second, err := os.Stat(inDir); err == nil && !os.SameFile(first, second) {
		root.Problem("database", "both %s and %s exist; write the whole path of the one that is in use", beside, inDir)
	}
	return beside
}
