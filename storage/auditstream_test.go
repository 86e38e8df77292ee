package storage

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// beginOn begins a transaction on a connection of its own.
func beginOn(t *testing.T, database string) pgx.Tx {
	conn := assert.Must(pgx.Connect(t.Context(), database))
	t.Cleanup(func() { conn.Close(context.Background()) })
	return assert.Must(conn.Begin(t.Context()))
}

// readOn returns the ids of the records after a position, and the position to go on from.
func readOn(t *testing.T, s *Store, f AuditFilter, position int64, at Millis) (ids []string, end int64) {
	for {
		page := assert.Must(s.AuditRecordsAfter(t.Context(), f, position, at))
		for _, record := range page.Records {
			ids = append(ids, record.ID)
		}
		position = page.End
		if !page.More {
			return ids, position
		}
	}
}

func TestARecordThatCommitsLateIsStillStreamed(t *testing.T) {
	t.Parallel()
	ctx, database := t.Context(), testenv.Database(t)
	s := open(t, database)
	assert.Check(t, s.Migrate(ctx, nil))
	slow, add := beginOn(t, database), insert(AuditRecord{ID: "a", At: now})
	assert.Must(slow.Exec(ctx, add.sql, add.args...))
	assert.Check(t, s.AddAuditRecord(ctx, AuditRecord{ID: "b", At: later}))

	ids, position := readOn(t, s, AuditFilter{}, 0, later)
	assert.Same(t, "before the commit", ids, []string{"b"})
	assert.Check(t, slow.Commit(ctx))
	ids, _ = readOn(t, s, AuditFilter{}, position, later)
	assert.Same(t, "after the commit", ids, []string{"a"})
}

func TestAPositionOutlastsItsRecord(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx := t.Context()
		var position int64
		addAndRead := func(id string, readersClock Millis) {
			t.Helper()
			assert.Check(t, s.AddAuditRecord(ctx, AuditRecord{ID: id, At: now}))
			var ids []string
			ids, position = readOn(t, s, AuditFilter{}, position, readersClock)
			assert.Same(t, "the new records", ids, []string{id})
		}
		addAndRead("first", now)
		assert.Must(s.Sweep(ctx, later, later))
		assert.Same(t, "records", rows(t, s, "audit"), 0)
		addAndRead("after retention, by a clock that is behind", now-60_000)

		store(t, s, []statement{stmt(`DELETE FROM audit`), stmt(`DELETE FROM positions`)})
		addAndRead("after a restore", later)
	})
}

func TestEachReaderGetsEachRecordOnce(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		const backlog, writers, each, readers = 2*batchSize + 100, 4, 40, 3
		var want []string
		var inserts []statement
		for i := range backlog {
			want = append(want, fmt.Sprint("old ", i))
			inserts = append(inserts, insert(AuditRecord{ID: want[i], At: now + Millis(i), ClientID: "shop"}))
		}
		store(t, s, append(inserts, insert(AuditRecord{ID: "another client's", At: now, ClientID: "bank"})))
		for i := range writers * each {
			want = append(want, fmt.Sprint("new ", i))
		}

		var finished atomic.Int32
		got := make([][]string, readers)
		runConcurrently(t, readers+writers, nil, func(n int) error {
			if n >= readers {
				defer finished.Add(1)
				for _, id := range want[backlog+(n-readers)*each:][:each] {
					if err := s.AddAuditRecord(t.Context(), AuditRecord{ID: id, At: later - Millis(n), ClientID: "shop"}); err != nil {
						return err
					}
				}
				return nil
			}
			var position int64
			for isLast := false; !isLast; {
				isLast = finished.Load() == writers
				var ids []string
				ids, position = readOn(t, s, AuditFilter{ClientID: "shop"}, position, later)
				got[n] = append(got[n], ids...)
			}
			return nil
		})
		for _, ids := range got {
			if !slices.Equal(ids, got[0]) || !slices.Equal(slices.Sorted(slices.Values(ids)), slices.Sorted(slices.Values(want))) {
				t.Fatalf("a reader got %d records of %d, or got them in another order than the first", len(ids), len(want))
			}
			assert.Same(t, "the backlog comes oldest first", slices.Equal(ids[:backlog], want[:backlog]), true)
		}
	})
}

// A reader that was told to read on after every new record would never pause while people log in.
func TestAReaderThatHasCaughtUpMayPause(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		assert.Check(t, s.AddAuditRecord(t.Context(), AuditRecord{ID: "a", At: now}))
		page := assert.Must(s.AuditRecordsAfter(t.Context(), AuditFilter{}, 0, now))
		assert.Same(t, "records", len(page.Records), 1)
		assert.Same(t, "more", page.More, false)
	})
}
