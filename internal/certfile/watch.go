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

const lookEvery = time.Second

// watched is the last good value made from some files.
// It compares contents, since a copy or a swapped link can keep a file's time and size.
type watched[T any] struct {
	paths []string
	log   *slog.Logger
	parse func(data [][]byte) (T, error)
	value atomic.Pointer[T]

	mu     sync.Mutex // guards the fields below
	looked time.Time
	seen   [sha256.Size]byte
}

func watch[T any](paths []string, log *slog.Logger, parse func([][]byte) (T, error)) (*watched[T], error) {
	w := &watched[T]{paths: paths, log: log, parse: parse}
	if _, err := w.look(); err != nil {
		return nil, err
	}
	return w, nil
}

func (w *watched[T]) current() T {
	// While one caller reads the files, the others go on with the old value.
	if w.mu.TryLock() {
		defer w.mu.Unlock()
		if time.Since(w.looked) >= lookEvery {
			w.reload()
		}
	}
	return *w.value.Load()
}

func (w *watched[T]) reload() {
	switch changed, err := w.look(); {
	case err != nil:
		w.log.Error("a changed certificate file cannot be used; the last good one stays in use", "error", err)
	case changed:
		w.log.Info("certificate files reloaded", "files", strings.Join(w.paths, ", "))
	}
}

// look reads the files. It reports a fault only the first time that it sees it.
func (w *watched[T]) look() (changed bool, err error) {
	w.looked = time.Now()
	data := make([][]byte, len(w.paths))
	var summary []byte
	for i, path := range w.paths {
		var fault error
		if data[i], fault = textfile.ReadBytes(path); fault != nil {
			err = errors.Join(err, fmt.Errorf("%w; check the path, and that this user may read the file", fault))
		}
		summary = fmt.Appendf(summary, "%x %v\n", sha256.Sum256(data[i]), fault)
	}
	sum := sha256.Sum256(summary)
	if sum == w.seen {
		return false, nil
	}
	w.seen = sum
	if err != nil {
		return false, err
	}
	value, err := w.parse(data)
	if err != nil {
		return false, err
	}
	w.value.Store(&value)
	return true, nil
}
