package login

import (
	"cmp"
	"context"
	"sync"

	"portvakt/internal/cluster"
	"portvakt/storage"
)

// These bound each of two generations.
const (
	maxRecentRows  = 4096
	maxRecentBytes = 2048
)

// recent holds the rows of the logins that this replica last sent away, still sealed, to spare a read when they return.
// A copy can be out of date. That is safe, since every step writes only if the row's version is unchanged,
// and a login is kept only if its return can be checked without a call to the upstream.
type recent struct {
	mu         sync.Mutex
	young, old map[string]*storage.Login
}

func (r *recent) put(row storage.Login) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.young == nil || len(r.young) >= maxRecentRows {
		r.young, r.old = map[string]*storage.Login{}, r.young
	}
	if len(row.Sealed) <= maxRecentBytes {
		r.young[row.ID] = &row
	}
}

func (r *recent) take(id string) *storage.Login {
	r.mu.Lock()
	defer r.mu.Unlock()
	row := cmp.Or(r.young[id], r.old[id])
	delete(r.young, id)
	delete(r.old, id)
	return row
}

// LoadForReturn is Load, for a caller whose first step is Return.
func (s *Service) LoadForReturn(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	if row := s.recent.take(id); row != nil {
		if l, err := s.decode(view, row); err == nil && l.Phase() == Away {
			l.recalled = true
			return l, nil
		}
	}
	return s.Load(ctx, view, id)
}
