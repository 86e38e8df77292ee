package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"portvakt/internal/settings"
)

// DataDirVariable names the folder for an SQLite file, where the configuration's own folder is not for writing.
const DataDirVariable = "OP_DATA_DIR"

// sqlitePath places a relative path in the data folder. A database that lies beside the
// configuration stays in use, since a new one would give every person a new sub.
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
