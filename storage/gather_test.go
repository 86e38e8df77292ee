package storage

import (
	"errors"
	"fmt"
	"net/url"
	"sync"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

var errLost = errors.New("the turn was taken")

func takeTurn(t *testing.T, s *Store, id string, from, to Millis) error {
	won, err := s.MoveCollect(t.Context(), id, from, to)
	if err == nil && !won {
		return errLost
	}
	return err
}

func savePending(t *testing.T, s *Store, n int) {
	for i := range n {
		assert.Check(t, s.SaveLogin(t.Context(), pending(fmt.Sprint(i))))
	}
}

func TestEachOfACrowdGetsItsOwnRowAndOneGetsEachTurn(t *testing.T) {
	onEachRoute(t, func(t *testing.T, database string, route func() string) {
		const logins, people = 50, 3 * maxGathered
		replicas := []*Store{open(t, route()), open(t, database)}
		assert.Check(t, replicas[0].Migrate(t.Context(), nil))
		savePending(t, replicas[0], logins)

		assert.Same(t, "turns won", race(t, people, errLost, func(i int) error {
			return takeTurn(t, replicas[i/logins%2], fmt.Sprint(i%logins), 0, now+Millis(i%logins))
		}), logins)
		var commits int
		assert.Check(t, queryRow(t.Context(), replicas[0].db, stmt(`SELECT count(DISTINCT xmin::text) FROM logins`), &commits))
		if commits > logins/2 {
			t.Errorf("%d turns took %d commits", logins, commits)
		}

		// Half of them ask for a login that does not exist.
		assert.Same(t, "rows found", race(t, 2*logins, ErrNotFound, func(i int) error {
			got, err := replicas[0].PolledLogin(t.Context(), fmt.Sprint(i))
			if err == nil {
				want := pending(fmt.Sprint(i))
				want.Revision, want.CollectAt = 1, now+Millis(i)
				assert.Same(t, "a row", got, want)
			}
			return err
		}), logins)
	})
}

func TestAPollSeesWhatWasSavedJustBefore(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, s *Store) {
		assert.Same(t, "people", race(t, 10, nil, func(i int) error {
			l := pending(fmt.Sprint(i))
			for range 5 {
				if err := s.SaveLogin(t.Context(), l); err != nil {
					return err
				}
				if got, err := s.PolledLogin(t.Context(), l.ID); err != nil || got.Revision != l.Revision {
					return fmt.Errorf("after revision %d, read %v: %w", l.Revision, got, err)
				}
			}
			return nil
		}), 10)
	})
}

func TestNoTurnIsWonInATripThatFails(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(t.Context(), nil))
	savePending(t, s, 20)
	administer(t, database, `ALTER TABLE logins ADD CHECK (id <> '9' OR collect_at = 0)`)
	won := make([]bool, 20)
	race(t, len(won), nil, func(i int) error {
		won[i] = takeTurn(t, s, fmt.Sprint(i), 0, now) == nil
		return nil
	})
	for i := range won {
		assert.Same(t, "the turn is stored", assert.Must(s.Login(t.Context(), fmt.Sprint(i))).CollectAt == now, won[i])
	}
}

func TestATripIsRepeatedOnlyIfItCannotHaveCommitted(t *testing.T) {
	t.Parallel()
	s, c := throughCutter(t)
	savePending(t, s, 1)
	c.at.Store(new("SELECT 1"))
	assert.Same(t, "a read whose answer is lost", assert.Must(s.PolledLogin(t.Context(), "0")).ID, "0")
	assert.Same(t, "it was lost", c.at.Load(), nil)

	c.at.Store(new("UPDATE 1"))
	if err := takeTurn(t, s, "0", 0, now); err == nil || errors.Is(err, errLost) {
		t.Errorf("a turn whose answer is lost: got %v", err)
	}
}

func TestStatementsShareACommitButNotAFault(t *testing.T) {
	onEachRoute(t, func(t *testing.T, database string, route func() string) {
		const n = 40
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		// Each new login takes 10 ms, so that others gather behind it.
		administer(t, database,
			`CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.01); RETURN NEW; END $$`,
			`CREATE TRIGGER linger BEFORE INSERT ON logins FOR EACH ROW EXECUTE FUNCTION linger()`)
		race(t, n, nil, func(i int) error {
			return s.SaveLogin(t.Context(), pending(fmt.Sprint(i)), AuditRecord{ID: fmt.Sprint(i)})
		})
		var commits int
		assert.Check(t, queryRow(t.Context(), s.db, stmt(`SELECT count(DISTINCT xmin::text) FROM logins`), &commits))
		if commits == n {
			t.Errorf("%d logins took %d commits", n, commits)
		}

		// Every fourth has a record that exists already. The others must be stored, and counted, once.
		race(t, n, nil, func(i int) error {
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
	onEachRoute(t, func(t *testing.T, _ string, route func() string) {
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		savePending(t, s, 3)
		db := s.db.(*postgres)
		holder := assert.Must(db.pool.Begin(t.Context()))
		assert.Must(holder.Exec(t.Context(), `SELECT FROM logins WHERE id = '1' FOR UPDATE`))
		// The first turn goes at once, and the three after it gather during the pause.
		s.paced = newPrompt(db, time.Second)
		assert.Check(t, takeTurn(t, s, "0", 0, 0))
		taken := make(chan error, 3)
		for i := range cap(taken) {
			go func() { taken <- takeTurn(t, s, fmt.Sprint(i), 0, now) }()
		}
		free := errors.Join(<-taken, <-taken)
		assert.Check(t, holder.Rollback(t.Context()))
		assert.Check(t, errors.Join(free, <-taken))
	})
}

func TestOneBatchGivesEachStatementItsOwnAnswer(t *testing.T) {
	test := func(t *testing.T, _ string, route func() string) {
		s := open(t, route())
		assert.Check(t, s.Migrate(t.Context(), nil))
		savePending(t, s, 4)
		// The first of each kind goes at once, and those after it gather during the pause.
		s.paced = newPrompt(s.db, time.Second)
		assert.Check(t, takeTurn(t, s, "0", 0, 0))
		assert.Must(s.PolledLogin(t.Context(), "0"))

		turns := []struct {
			id       string
			from, to Millis
		}{{"1", 0, 11}, {"1", 0, 12}, {"2", 5, 21}, {"2", 0, 22}, {"none", 0, 1}, {"3", 0, 31}}
		won, saved := make([]bool, len(turns)), assert.Must(s.Login(t.Context(), "3"))
		var all sync.WaitGroup
		for i, turn := range turns {
			all.Go(func() {
				won[i] = assert.Must(s.MoveCollect(t.Context(), turn.id, turn.from, turn.to))
			})
			all.Go(func() {
				if got, err := s.PolledLogin(t.Context(), turn.id); errors.Is(err, ErrNotFound) != (turn.id == "none") || err == nil && got.ID != turn.id {
					t.Errorf("reading %s: %v, %v", turn.id, got, err)
				}
			})
		}
		assert.Check(t, s.SavePolledLogin(t.Context(), saved))
		all.Wait()
		assert.Same(t, "who won", won, []bool{won[0], !won[0], false, true, false, true})
		for i, turn := range turns {
			if won[i] {
				assert.Same(t, "the turn of "+turn.id, assert.Must(s.Login(t.Context(), turn.id)).CollectAt, turn.to)
			}
		}
		assert.Same(t, "the revision", assert.Must(s.Login(t.Context(), "3")).Revision, 2)
	}
	onEachRoute(t, test)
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

func TestClosingWaitsForATurnToBeHandedOn(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(t.Context(), nil))
	savePending(t, s, 1)
	assert.Check(t, takeTurn(t, s, "0", 0, 1))
	s.MoveCollectSoon(t.Context(), "0", 1, 2, func(err error) { t.Error(err) })
	s.Close()
	assert.Same(t, "the turn", assert.Must(open(t, database).Login(t.Context(), "0")).CollectAt, 2)
}

func TestARowIsSavedOverOnlyWhatWasPresumed(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, s *Store) {
		savePending(t, s, 1)
		for _, person := range [][]byte{[]byte("someone"), nil} {
			stored := assert.Must(s.Login(t.Context(), "0"))
			next := *stored
			next.Person = person
			for name, change := range map[string]func(*Login){
				"person": func(l *Login) { l.Person = []byte("other") },
				"method": func(l *Login) { l.Method = "other" },
				"seal":   func(l *Login) { l.Sealed = []byte("other") },
			} {
				wrong := *stored
				change(&wrong)
				if err := s.SaveLoginOver(t.Context(), &wrong, &next, AuditRecord{ID: name}); !errors.Is(err, ErrStale) {
					t.Errorf("with another %s: %v", name, err)
				}
			}
			assert.Check(t, s.SaveLoginOver(t.Context(), stored, &next, AuditRecord{ID: fmt.Sprint(next.Revision)}))
		}
		assert.Same(t, "records", rows(t, s, "audit"), 2)
	})
}
