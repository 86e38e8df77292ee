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

// readBuiltInFiles returns the files of an embedded folder, by name.
func readBuiltInFiles(folder string) (map[string][]byte, error) {
	entries, err := embedded.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("listing the built-in %s: %w", folder, err)
	}
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = embedded.ReadFile(folder + "/" + entry.Name())
		if err != nil {
			return nil, fmt.Errorf("reading the built-in %s: %w", folder, err)
		}
	}
	return files, nil
}

// checkDir refuses an operator's dir that has none of the expected folders.
// Such a dir usually points one level too high or too low, and would be ignored in silence.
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

// operatorFiles returns the paths of the operator's files in a folder, in the order of their names.
func operatorFiles(dir, folder string) ([]string, error) {
	if dir == "" {
		return nil, nil
	}
	entries, err := os.ReadDir(filepath.Join(dir, folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read the folder: %w", err)
	}
	var paths []string
	for _, entry := range entries {
		// Skip the hidden files and backups that editors, file managers and Kubernetes leave beside the real ones.
		if name := entry.Name(); !strings.HasPrefix(name, ".") && !strings.HasSuffix(name, "~") {
			paths = append(paths, filepath.Join(dir, folder, name))
		}
	}
	return paths, nil
}

// readOperatorFiles reads the operator's text files in a folder, by name. A name that is not in known is an error.
func readOperatorFiles(dir, folder string, known []string) (map[string]string, error) {
	paths, err := operatorFiles(dir, folder)
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for _, path := range paths {
		name := filepath.Base(path)
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%s is not a file that the pages use; %s", path, settings.Suggest(name, known))
		}
		files[name], err = textfile.Read(path)
		if err != nil {
			return nil, fmt.Errorf("cannot read the file: %w", err)
		}
	}
	return files, nil
}
