package web

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/internal/textfile"
)

//go:embed templates static locales
var embedded embed.FS

// The folders that are built in, and that an operator can add to.
const (
	templatesFolder = "templates"
	localesFolder   = "locales"
	staticFolder    = "static"
)

// builtIn returns the files of an embedded folder, by name.
func builtIn(folder string) (map[string][]byte, error) {
	entries, err := embedded.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("listing the built-in %s: %w", folder, err)
	}
	files := map[string][]byte{}
	for _, entry := range entries {
		if files[entry.Name()], err = embedded.ReadFile(folder + "/" + entry.Name()); err != nil {
			return nil, fmt.Errorf("reading the built-in %s: %w", folder, err)
		}
	}
	return files, nil
}

// checkDir catches a dir that points one level too high or too low, which would otherwise change nothing.
func checkDir(dir string) error {
	if dir == "" {
		return nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return fmt.Errorf("cannot read the folder: %w", err)
	}
	folders := []string{templatesFolder, localesFolder, staticFolder}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return slices.Contains(folders, e.Name()) }) {
		return fmt.Errorf("%s has no templates, locales or static folder; name the folder that holds them", dir)
	}
	return nil
}

// ownFiles returns the paths of the operator's files in a folder, in the order of their names.
func ownFiles(dir, folder string) ([]string, error) {
	if dir == "" {
		return nil, nil
	}
	entries, err := os.ReadDir(filepath.Join(dir, folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read the folder: %w", err)
	}
	var paths []string
	for _, entry := range entries {
		// Editors, file managers and Kubernetes leave such files beside the real ones.
		if name := entry.Name(); !strings.HasPrefix(name, ".") && !strings.HasSuffix(name, "~") {
			paths = append(paths, filepath.Join(dir, folder, name))
		}
	}
	return paths, nil
}

// ownTexts reads the operator's text files in a folder, by name. Each name must be a known one.
func ownTexts(dir, folder string, known []string) (map[string]string, error) {
	paths, err := ownFiles(dir, folder)
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for _, path := range paths {
		name := filepath.Base(path)
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%s is not a file that the pages use; %s", path, settings.Suggest(name, known))
		}
		if files[name], err = textfile.Read(path); err != nil {
			return nil, fmt.Errorf("cannot read the file: %w", err)
		}
	}
	return files, nil
}
