package storage

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestMain(m *testing.M) { os.Exit(testenv.Main(m)) }

const (
	now   Millis = 1_800_000_000_000
	later        = now + 60_000
)

// onEmpty runs test on an empty database of each engine.
func onEmpty(t *testing.T, test func(t *testing.T, database string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "a b?#%.db")) })
	t.Run("postgres", func(t *testing.T) { test(t, testenv.Database(t)) })
}

// onBothEngines runs test on a migrated store of each engine.
func onBothEngines(t *testing.T, test func(t *testing.T, s *Store)) {
	onEmpty(t, func(t *testing.T, database string) {
		s := open(t, database)
		assert.Check(t, s.Migrate(t.Context(), nil))
		test(t, s)
	})
}

func open(t *testing.T, database string) *Store {
	t.Helper()
	s, err := Open(t.Context(), database)
	assert.Check(t, err)
	t.Cleanup(s.Close)
	return s
}

func failsWith(t *testing.T, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

// runConcurrently runs n calls at once, and counts those that succeed. The others must fail with the error lost.
func runConcurrently(t *testing.T, n int, lost error, call func(i int) error) (winners int) {
	t.Helper()
	var calls sync.WaitGroup
	errs, start := make([]error, n), make(chan struct{})
	for i := range n {
		calls.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	calls.Wait()
	for _, err := range errs {
		if err == nil {
			winners++
		} else {
			failsWith(t, "a loser", err, lost)
		}
	}
	return winners
}

func rows(t *testing.T, s *Store, table string) (n int) {
	t.Helper()
	assert.Check(t, queryRow(t.Context(), s.db, stmt(`SELECT count(*) FROM `+table), &n))
	return n
}

// store adds many rows in one transaction.
func store(t *testing.T, s *Store, all []statement) {
	t.Helper()
	_, err := s.db.execGuarded(t.Context(), all[0], all[1:])
	assert.Check(t, err)
}
