package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// maxGathered keeps a batch from holding its rows locked for long.
	maxGathered = 64
	// maxQueueing is how long a statement waits for the batch before it, which may be stuck on a lock or a dead connection.
	maxQueueing = 25 * time.Millisecond
	// writingTogether makes a batch give up on a row that someone holds, so that its statements run apart and only one waits.
	writingTogether = `SELECT set_config('lock_timeout', '200ms', true)`
)

// A gatherer sends the statements that arrive while Postgres is busy with the last ones as one batch,
// in one transaction. Most of a small statement's cost is its round trip and its commit, which they
// then share. A statement that finds Postgres idle goes at once, and none returns before it is committed.
type gatherer struct {
	db *postgres

	mu      sync.Mutex
	queue   []*job
	senders int
}

// A job is one statement, which gives one row at most.
type job struct {
	statement
	dest []any

	done     chan struct{}
	affected int64
	err      error
	// apart says that nothing was committed, perhaps for another job's fault, so it must be run by itself.
	apart bool
}

func (j *job) scan(row scanner) error { return row.Scan(j.dest...) }

func (g *gatherer) run(ctx context.Context, s statement, dest []any) (affected int64, err error) {
	j := &job{statement: s, dest: dest, done: make(chan struct{})}
	g.mu.Lock()
	if g.queue = append(g.queue, j); g.senders == 0 || len(g.queue) == maxGathered {
		g.addSender()
	}
	g.mu.Unlock()

	began, impatient := time.Now(), time.NewTimer(maxQueueing)
	defer impatient.Stop()
	select {
	case <-j.done:
	case <-impatient.C:
		g.mu.Lock()
		if slices.Contains(g.queue, j) {
			g.addSender()
		}
		g.mu.Unlock()
		// The batch has a deadline of its own, and may write to dest until then.
		<-j.done
	}
	if j.apart {
		ctx, cancel := context.WithDeadline(ctx, began.Add(requestTimeout))
		defer cancel()
		return g.db.alone(ctx, s, j.scan)
	}
	return j.affected, j.err
}

// addSender takes its first batch at once, so that one sender is enough for all who are impatient. The caller holds the lock.
func (g *gatherer) addSender() {
	g.senders++
	go func(jobs []*job) {
		for len(jobs) > 0 {
			g.send(jobs)
			g.mu.Lock()
			// The last sender goes on alone, or batches would stay small.
			if jobs = nil; g.senders == 1 {
				jobs = g.take()
			}
			if len(jobs) == 0 {
				g.senders--
			}
			g.mu.Unlock()
		}
	}(g.take())
}

func (g *gatherer) take() []*job {
	n := min(len(g.queue), maxGathered)
	jobs := g.queue[:n:n]
	g.queue = g.queue[n:]
	return jobs
}

func (g *gatherer) send(jobs []*job) {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	// Each statement's first argument is the id of its row. In that order, two batches seldom wait for each other.
	slices.SortStableFunc(jobs, func(a, b *job) int { return strings.Compare(a.rowID(), b.rowID()) })
	err := g.db.repeating(ctx, func(conn *pgx.Conn) (bool, error) {
		batch, answered := &pgx.Batch{}, 0
		if !settled(conn) {
			batch = g.db.transaction(conn)
		}
		if len(jobs) > 1 && !jobs[0].onlyReads() {
			batch.Queue(writingTogether)
		}
		for _, j := range jobs {
			batch.Queue(j.sql, j.args...).Query(func(rows pgx.Rows) error {
				j.err = nil
				for rows.Next() {
					j.err = j.scan(rows)
				}
				j.affected = rows.CommandTag().RowsAffected()
				if rows.Err() == nil {
					answered++
				}
				return rows.Err()
			})
		}
		if !settled(conn) {
			batch.Queue("COMMIT")
		}
		err := conn.SendBatch(ctx, batch).Close()
		return jobs[0].onlyReads() || answered < len(jobs) && unfinished(err), err
	})
	for _, j := range jobs {
		if err != nil {
			j.affected, j.err, j.apart = 0, err, len(jobs) > 1 && (rolledBack(err) || j.onlyReads() && ctx.Err() == nil)
		}
		close(j.done)
	}
}

func (j *job) rowID() string {
	if id, isText := j.args[0].(string); isText {
		return id
	}
	return fmt.Sprint(j.args[0])
}

// rolledBack reports whether the server itself has refused a statement. Class 08 is a pooler's, whose server may have committed.
func rolledBack(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(failure.Code, "08")
}
