package storage

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// gatherEvery is the least time between two trips, and so the most that a statement is held back.
	gatherEvery = 25 * time.Millisecond
	// maxGathered sends a trip early, so that none keeps its rows locked for long.
	maxGathered = 128
)

// A sharer runs a statement about one login, and may let it share its transaction with others.
type sharer interface {
	share(ctx context.Context, id string, s statement, dest ...any) error
}

// unshared is the sharer for SQLite, which has no round trip to save.
type unshared struct{ driver }

func (u unshared) share(ctx context.Context, _ string, s statement, dest ...any) error {
	return queryRow(ctx, u.driver, s, dest...)
}

// A gatherer sends together the statements that a crowd of waiting pages makes each second. Most of what one
// costs is its round trip and its commit. Each is run after it was asked for, so nobody gets an old answer.
type gatherer struct {
	db *postgres

	mu       sync.Mutex
	boarding *trip
	left     time.Time
}

// A trip is one transaction. Its err and its riders' answers are set before done is closed.
type trip struct {
	riders []*rider
	timer  *time.Timer
	done   chan struct{}
	err    error
}

type rider struct {
	id string
	statement
	dest  []any
	found bool
}

// share is queryRow. It waits out the trip whatever becomes of the context, since the trip writes to dest.
func (g *gatherer) share(_ context.Context, id string, s statement, dest ...any) error {
	r := &rider{id: id, statement: s, dest: dest}
	t := g.board(r)
	if <-t.done; t.err == nil && !r.found {
		return ErrNotFound
	}
	return t.err
}

func (g *gatherer) board(r *rider) *trip {
	g.mu.Lock()
	defer g.mu.Unlock()
	t := g.boarding
	if t == nil {
		t = &trip{done: make(chan struct{})}
		g.boarding, t.timer = t, time.AfterFunc(gatherEvery-time.Since(g.left), func() { g.depart(t) })
	}
	if t.riders = append(t.riders, r); len(t.riders) == maxGathered {
		if g.boarding = nil; t.timer.Stop() {
			go g.depart(t)
		}
	}
	return t
}

func (g *gatherer) depart(t *trip) {
	g.mu.Lock()
	if g.left = time.Now(); g.boarding == t {
		g.boarding = nil
	}
	g.mu.Unlock()
	defer close(t.done)
	ctx, cancel := context.WithTimeout(context.Background(), promptTimeout)
	defer cancel()
	// Trips that lock rows in one order cannot deadlock.
	slices.SortStableFunc(t.riders, func(a, b *rider) int { return cmp.Compare(a.id, b.id) })
	t.err = g.db.repeating(ctx, func(conn *pgx.Conn) (bool, error) { return t.run(ctx, g.db, conn) })
}

func (t *trip) run(ctx context.Context, db *postgres, conn *pgx.Conn) (repeatable bool, err error) {
	// Without a BEGIN, a batch is one transaction too.
	batch, answered := &pgx.Batch{}, 0
	if !settled(conn) {
		batch = db.transaction(conn)
	}
	for _, r := range t.riders {
		batch.Queue(r.sql, r.args...).Query(func(rows pgx.Rows) error {
			if r.found = rows.Next(); r.found || rows.Err() == nil {
				answered++
			}
			if r.found {
				return rows.Scan(r.dest...)
			}
			return rows.Err()
		})
	}
	if !settled(conn) {
		batch.Queue("COMMIT")
	}
	err = conn.SendBatch(ctx, batch).Close()
	return strings.HasPrefix(t.riders[0].sql, "SELECT") || answered < len(t.riders) && unfinished(err), err
}
