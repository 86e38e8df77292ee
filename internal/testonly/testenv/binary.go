package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// BinaryVariable is the environment variable with the path of the op that end-to-end tests run.
const BinaryVariable = "OP_TEST_BINARY"

// BuildBinary builds op in a temporary folder, and puts its path in BinaryVariable. It does nothing if that
// variable is set already. If OP_TEST_RACE is set, the binary has the race detector. Call remove when done with it.
func BuildBinary() (remove func(), err error) {
	if os.Getenv(BinaryVariable) != "" {
		return func() {}, nil
	}
	dir, err := os.MkdirTemp("", "op-binary-")
	if err != nil {
		return nil, err
	}
	remove = func() { os.RemoveAll(dir) }
	if err := build(filepath.Join(dir, "op")); err != nil {
		remove()
		return nil, err
	}
	return remove, nil
}

// build compiles op in the product's own module, so that it has the dependencies of a release and not those of the tests.
func build(path string) error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "portvakt").Output()
	if err != nil {
		return fmt.Errorf("finding the product's module: %w", err)
	}
	args := []string{"build", "-C", strings.TrimSpace(string(root)), "-buildvcs=false", "-o", path}
	if os.Getenv("OP_TEST_RACE") != "" {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "./cmd/op")...).CombinedOutput(); err != nil {
		return fmt.Errorf("building op: %w\n%s", err, output)
	}
	return os.Setenv(BinaryVariable, path)
}
