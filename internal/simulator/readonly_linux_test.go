package simulator_test

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/frejasim"
	"portvakt/internal/testonly/assert"
)

func TestAReadOnlyFolderWithOnlyFrejasFiles(t *testing.T) {
	t.Parallel()
	// Root can write anywhere, so this thread opens files as the user nobody. The thread ends with the test.
	runtime.LockOSThread()
	_ = syscall.Setfsuid(65534)
	dir := t.TempDir()
	freja := assert.Must(frejasim.OpenPKI(dir)).Files
	assert.Check(t, os.Chmod(dir, 0o500))
	t.Cleanup(func() { assert.Check(t, os.Chmod(dir, 0o700)) })

	var log bytes.Buffer
	s, err := simulator.Start(t.Context(), simulator.Options{Dir: dir, Log: slog.New(slog.NewTextHandler(&log, nil))})
	assert.Check(t, err)
	equal(t, "Freja's files", s.FrejaFiles, freja)
	bankClientPair(s.BankIDFiles)
	assert.Check(t, s.Close())
	contains(t, log.String(), "temporary folder")
	_, err = os.Stat(filepath.Dir(s.BankIDFiles.Root))
	equal(t, "BankID's files are removed", os.IsNotExist(err), true)
}
