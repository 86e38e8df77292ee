// Package testenv gives tests what they need from the machine: programs, ports
// and Postgres. A test whose need is not met is skipped, except in CI.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
)

// T is the part of testing.TB that this package uses, so that a benchmark program can supply its own.
type T interface {
	Helper()
	Cleanup(func())
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// Missing skips the test because something is not installed. With CI=true it fails the test instead,
// so that CI never passes by skipping.
func Missing(t T, what, howToInstall string) {
	t.Helper()
	end := t.Skipf
	if os.Getenv("CI") == "true" {
		end = t.Fatalf
	}
	end("%s is missing; to install it: %s", what, howToInstall)
}

// Program returns the path of the first of names that is installed.
func Program(t T, howToInstall string, names ...string) string {
	t.Helper()
	for _, name := range names {
		// Debian keeps servers in /usr/sbin, which is on the PATH of root only.
		for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
			if path, err := exec.LookPath(candidate); err == nil {
				return path
			}
		}
	}
	Missing(t, names[0], howToInstall)
	return ""
}

// Chromium returns the path of Chromium or Chrome.
func Chromium(t T) string {
	t.Helper()
	return Program(t, "apt-get install chromium, or brew install --cask google-chrome",
		"chromium", "chromium-browser", "google-chrome", "google-chrome-stable",
		"/Applications/Chromium.app/Contents/MacOS/Chromium",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
}
