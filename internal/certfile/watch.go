package certfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"portvakt/internal/textfile"
)

const checkInterval = time.Second

// watched holds the last value that was successfully parsed from some files, and reloads it when they change. It
// compares the files' contents, because a copy or a swapped symlink can keep the same time and size.
type watched[T any] struct {
	paths    []string
	log      *slog.Logger
	password func() (string, error)
	parse    func(data [][]byte, password string) (T, error)
	// value is nil until the files have been usable once. Until then, fault says why they are not.
	value atomic.Pointer[T]
	fault atomic.Pointer[error]

	mu         sync.Mutex // guards the fields below
	lastCheck  time.Time
	lastDigest [sha256.Size]byte
}

func watch[T any](
	paths []string, password func() (string, error), log *slog.Logger, parse func([][]byte, string) (T, error),
) *watched[T] {
	w := &watched[T]{paths: paths, password: password, log: log, parse: parse}
	if _, err := w.load(); err != nil {
		w.fault.Store(&err)
	}
	return w
}

// current returns the last good value, or the zero value if the files have never been usable.
func (w *watched[T]) current() (value T) {
	w.reloadIfDue()
	if good := w.value.Load(); good != nil {
		value = *good
	}
	return value
}

// err returns why the files cannot be used, unless there is a last good value.
func (w *watched[T]) err() error {
	w.reloadIfDue()
	if w.value.Load() != nil {
		return nil
	}
	return *w.fault.Load()
}

// reloadIfDue checks the files if checkInterval has passed since the last check.
func (w *watched[T]) reloadIfDue() {
	// While one caller reads the files, the others go on with the old value.
	if w.mu.TryLock() {
		defer w.mu.Unlock()
		if time.Since(w.lastCheck) >= checkInterval {
			w.reload()
		}
	}
}

func (w *watched[T]) reload() {
	changed, err := w.load()
	switch {
	case err != nil && w.value.Load() == nil:
		w.fault.Store(&err)
		w.log.Error("a changed certificate file still cannot be used", "error", err)
	case err != nil:
		w.log.Error("a changed certificate file cannot be used; the last good one stays in use", "error", err)
	case changed:
		w.log.Info("certificate files reloaded", "files", strings.Join(w.paths, ", "))
	}
}

// load reads the files and their password, and parses them if they differ from the last read. It returns an error only
// the first time that it meets it, so that a broken file is logged once.
func (w *watched[T]) load() (changed bool, err error) {
	w.lastCheck = time.Now()
	data := make([][]byte, len(w.paths))
	password, err := w.password()
	summary := fmt.Appendf(nil, "%q %v\n", password, err)
	for i, path := range w.paths {
		content, readErr := textfile.ReadBytes(path)
		if readErr != nil {
			err = errors.Join(err, fmt.Errorf("%w; check the path, and that this user may read the file", readErr))
		}
		data[i] = content
		summary = fmt.Appendf(summary, "%x %v\n", sha256.Sum256(data[i]), readErr)
	}
	sum := sha256.Sum256(summary)
	if sum == w.lastDigest {
		return false, nil
	}
	w.lastDigest = sum
	if err != nil {
		return false, err
	}
	value, err := w.parse(data, password)
	if err != nil {
		return false, err
	}
	w.value.Store(&value)
	return true, nil
}
