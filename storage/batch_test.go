package storage

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// saveStage gives a login that savePending stored a new stage. Only the first call for a login succeeds.
func saveStage(t *testing.T, s *Store, id, stage string) error {
	l := pending(id)
	l.Revision = 1
	l.Stage = stage
	return s.SaveLogin(t.Context(), l)
}

// sendBatch sends the statements as one batch, and returns them with their results. dest gives the places to scan a
// statement's row into.
func sendBatch(s *Store, statements []statement, dest func(i int) []any) []*batchItem {
	var queued []*batchItem
	for i, statement := range statements {
		queued = append(queued, &batchItem{statement: statement, dest: dest(i), done: make(chan struct{})})
	}
	s.requests.writes.send(slices.Clone(queued))
	return queued
}

// updateStage is the statement that saves a new stage over one revision of a login.
func updateStage(id string, revision int64, stage string) statement {
	l := pending(id)
	l.Revision = revision
	l.Stage = stage
	return updateLogin(l)
}

func noColumns(int) []any { return nil }

// savePending stores n logins, whose ids count from 0.
func savePending(t *testing.T, s *Store, n int) {
	for i := range n {
		assert.Check(t, s.SaveLogin(t.Context(), pending(fmt.Sprint(i))))
	}
}

func TestConcurrentCallersEachGetTheirOwnResult(t *testing.T) {
	directAndPooled(t, func(t *testing.T, database string, route func() string) {
		const logins, people = 50, 3 * maxBatchStatements
		replicas := []*Store{open(t, route()), open(t, database)}
		assert.Check(t, replicas[0].Migrate(t.Context(), nil))
		savePending(t, replicas[0], logins)

		assert.Same(t, "saves that won", runConcurrently(t, people, ErrStale, func(i int) error {
			return saveStage(t, replicas[i/logins%2], fmt.Sprint(i%logins), fmt.Sprint("stage ", i%logins))
		}), logins)

		// Half of them ask for a login that does not exist.
		assert.Same(t, "rows found", runConcurrently(t, 2*logins, ErrNotFound, func(i int) error {
			got, err := replicas[0].Login(t.Context(), fmt.Sprint(i))
			if err == nil {
				want := pending(fmt.Sprint(i))
				want.Revision = 2
				want.Stage = fmt.Sprint("stage ", i)
				assert.Same(t, "a row", got, want)
			}
			return err
		}), logins)
	})
}

func TestAReadSeesWhatWasSavedJustBefore(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		assert.Same(t, "people", runConcurrently(t, 10, nil, func(i int) error {
			l := pending(fmt.Sprint(i))
			for range 5 {
				if err := s.SaveLogin(t.Context(), l); err != nil {
					return err
				}
				if got, err := s.Login(t.Context(), l.ID); err != nil || got.Revision != l.Revision {
					return fmt.Errorf("after revision %d, read %v: %w", l.Revision, got, err)
				}
			}
			return nil
		}), 10)
	})
}

func TestARefusedStatementFailsNoOtherInItsBatch(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(t.Context(), nil))
	savePending(t, s, 20)
	execAsAdmin(t, database, `ALTER TABLE logins ADD CHECK (id <> '9' OR stage = 'waiting')`)
	saved := make([]bool, 20)
	runConcurrently(t, len(saved), nil, func(i int) error {
		saved[i] = saveStage(t, s, fmt.Sprint(i), "issued") == nil
		return nil
	})
	for i := range saved {
		stored := stageOf(t, s, fmt.Sprint(i)) == "issued"
		assert.Same(t, fmt.Sprint("reported as saved, and stored: ", i), []bool{saved[i], stored}, []bool{i != 9, i != 9})
	}
}

func TestABatchIsRepeatedOnlyIfItCannotHaveCommitted(t *testing.T) {
	t.Parallel()
	s, c := throughDroppingProxy(t)
	savePending(t, s, 1)
	c.at.Store(new("SELECT 1"))
	assert.Same(t, "a read whose answer is lost", assert.Must(s.Login(t.Context(), "0")).ID, "0")
	assert.Same(t, "it was lost", c.at.Load(), nil)

	c.at.Store(new("UPDATE 1"))
	if err := saveStage(t, s, "0", "issued"); err == nil || errors.Is(err, ErrStale) {
		t.Errorf("a write whose answer is lost: got %v", err)
	}
}

func TestStatementsShareACommitButNotAFault(t *testing.T) {
	directAndPooled(t, func(t *testing.T, database string, route func() string) {
		const n = 40
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		// Each new login takes 10 ms, so that others gather behind it.
		execAsAdmin(t, database,
			`CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.01); RETURN NEW; END $$`,
			`CREATE TRIGGER linger BEFORE INSERT ON logins FOR EACH ROW EXECUTE FUNCTION linger()`)
		runConcurrently(t, n, nil, func(i int) error {
			return s.SaveLogin(t.Context(), pending(fmt.Sprint(i)), AuditRecord{ID: fmt.Sprint(i)})
		})
		var commits int
		assert.Check(t, queryRow(t.Context(), s.db, stmt(`SELECT count(DISTINCT xmin::text) FROM logins`), &commits))
		if commits == n {
			t.Errorf("%d logins took %d commits", n, commits)
		}

		// Every fourth has a record that exists already. The others must be stored, and counted, once.
		runConcurrently(t, n, nil, func(i int) error {
			id := fmt.Sprint("b", i)
			record := AuditRecord{ID: id}
			if i%4 == 0 {
				record.ID = "0"
			}
			if err := s.SaveLogin(t.Context(), pending(id), record); (err == nil) == (i%4 == 0) {
				return fmt.Errorf("login %d gives %w", i, err)
			}
			_, err := count(t, s)
			return err
		})
		assert.Same(t, "logins, records and hits", []int{rows(t, s, "logins"), rows(t, s, "audit"), int(assert.Must(count(t, s)))}, []int{70, 70, n + 1})
	})
}

func TestALockedRowHoldsUpNoLaterStatement(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s, l := open(t, database), pending("locked")
	assert.Check(t, s.Migrate(t.Context(), nil))
	assert.Check(t, s.SaveLogin(t.Context(), l))
	holder := assert.Must(s.db.(*postgres).pool.Begin(t.Context()))
	assert.Must(holder.Exec(t.Context(), `SELECT FROM logins FOR UPDATE`))
	stuck := make(chan error, 1)
	go func() { stuck <- s.SaveLogin(t.Context(), l) }()
	for waiting := false; !waiting && len(stuck) == 0; time.Sleep(5 * time.Millisecond) {
		assert.Check(t, queryRow(t.Context(), s.db, stmt(`SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`), &waiting))
	}
	assert.Check(t, s.SaveLogin(t.Context(), pending("free")))
	assert.Check(t, holder.Rollback(t.Context()))
	assert.Check(t, <-stuck)
}

func TestALockedRowHoldsUpNoneOfItsBatch(t *testing.T) {
	directAndPooled(t, func(t *testing.T, _ string, route func() string) {
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		savePending(t, s, 3)
		db := s.db.(*postgres)
		holder := assert.Must(db.pool.Begin(t.Context()))
		assert.Must(holder.Exec(t.Context(), `SELECT FROM logins WHERE id = '1' FOR UPDATE`))
		var saves []statement
		for i := range 3 {
			saves = append(saves, updateStage(fmt.Sprint(i), 1, "issued"))
		}
		// The batch gives up on the lock, and each caller is told to run its statement alone.
		for _, result := range sendBatch(s, saves, noColumns) {
			assert.Same(t, "to be run alone", result.runAlone, true)
		}
		assert.Same(t, "the stage after the batch", stageOf(t, s, "0"), "waiting")

		done := make(chan error, 3)
		for i := range cap(done) {
			go func() { done <- saveStage(t, s, fmt.Sprint(i), "issued") }()
		}
		free := errors.Join(<-done, <-done)
		assert.Check(t, holder.Rollback(t.Context()))
		assert.Check(t, errors.Join(free, <-done))
	})
}

func TestOneBatchGivesEachStatementItsOwnAnswer(t *testing.T) {
	test := func(t *testing.T, _ string, route func() string) {
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		savePending(t, s, 4)

		var affected []int64
		for _, result := range sendBatch(s, []statement{
			updateStage("3", 1, "three"), updateStage("1", 1, "first"), updateStage("1", 1, "second"),
			updateStage("2", 5, "stale"), updateStage("2", 1, "two"), updateStage("none", 1, "none"),
		}, noColumns) {
			assert.Check(t, result.err)
			affected = append(affected, result.affected)
		}
		assert.Same(t, "rows written", affected, []int64{1, 1, 0, 0, 1, 0})

		var reads []statement
		for _, id := range []string{"3", "none", "1", "2", "0"} {
			reads = append(reads, stmt(`SELECT stage FROM logins WHERE id = $1`, id))
		}
		stages := make([]string, len(reads))
		for _, result := range sendBatch(s, reads, func(i int) []any { return []any{&stages[i]} }) {
			assert.Check(t, result.err)
		}
		assert.Same(t, "stages read", stages, []string{"three", "", "first", "two", "waiting"})
	}
	directAndPooled(t, test)
	for _, mode := range []string{"exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			address := assert.Must(url.Parse(testenv.Database(t)))
			settings := address.Query()
			settings.Set("default_query_exec_mode", mode)
			address.RawQuery = settings.Encode()
			test(t, "", address.String)
		})
	}
}
