package testenv

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

const installPostgres = "apt-get install postgresql, or brew install postgresql@17"

// PostgresProgram returns the path of a program such as psql or pg_dump,
// preferring the one that belongs to the server that tests start.
func PostgresProgram(t T, name string) string {
	t.Helper()
	if dir := postgresDir(); dir != "" {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path
		}
	}
	return Program(t, installPostgres, name)
}

func requirePostgres(t T) string {
	t.Helper()
	dir := postgresDir()
	if dir == "" {
		Missing(t, "Postgres", installPostgres)
	}
	return dir
}

// postgresDir returns the folder of the server on PATH, or else of the newest one installed, or "".
func postgresDir() string {
	if path, err := exec.LookPath("postgres"); err == nil {
		if resolved, err := filepath.EvalSymlinks(path); err == nil {
			return filepath.Dir(resolved)
		}
	}
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin/postgres",
		"/usr/pgsql-*/bin/postgres",
		"/opt/homebrew/opt/postgresql*/bin/postgres",
		"/usr/local/opt/postgresql*/bin/postgres",
	} {
		if paths, _ := filepath.Glob(pattern); len(paths) > 0 {
			return filepath.Dir(slices.MaxFunc(paths, func(a, b string) int { return version(a) - version(b) }))
		}
	}
	return ""
}

var digits = regexp.MustCompile(`\d+`)

func version(path string) int {
	major, _ := strconv.Atoi(digits.FindString(path))
	return major
}
