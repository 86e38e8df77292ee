package login

import (
	"bytes"
	"context"
	"sync"

	"portvakt/internal/cluster"
	"portvakt/storage"
)

// A return and a redemption each end in a write, which can also check what a read would have found. So they start from the row
// as this replica wrote it, if it has that. Such a login is presumed: its commit holds only if the stored row is the same to
// the byte, and nothing else may come of it until confirm has read the row. A rival's write thus costs time, and nothing more.

// maxWritten bounds the rows that are kept, of maxRemembered bytes at most.
const maxWritten = 2048

// written holds sealed rows, each until its next step.
type written struct {
	mu   sync.Mutex
	rows map[string]storage.Login
}

func (w *written) keep(row storage.Login) {
	if phase := Phase(row.Stage); phase != Away && phase != Issued || len(row.Sealed) > maxRemembered {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.rows == nil {
		w.rows = map[string]storage.Login{}
	}
	if len(w.rows) >= maxWritten {
		// Any will do. Most have been abandoned by now, or have gone on at another replica.
		for id := range w.rows {
			delete(w.rows, id)
			break
		}
	}
	w.rows[row.ID] = row
}

func (w *written) take(id string) (row storage.Login, ok bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	row, ok = w.rows[id]
	delete(w.rows, id)
	return row, ok
}

// presume returns the login as this replica left it, or nil unless that was in phase.
func (s *Service) presume(view *cluster.View, id string, phase Phase) *Login {
	row, ok := s.written.take(id)
	if !ok || Phase(row.Stage) != phase {
		return nil
	}
	l := s.open(view, &row, unseal)
	if !l.usable() {
		return nil
	}
	l.presumed = &row
	return l
}

// LoadReturning is Load for a caller whose only step is Return.
func (s *Service) LoadReturning(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	if l := s.presume(view, id, Away); l != nil && l.catchUp(ctx) == nil {
		return l, nil
	}
	return s.Load(ctx, view, id)
}

// confirm fails with storage.ErrStale if the login was presumed wrongly.
func (l *Login) confirm(ctx context.Context) error {
	if l.presumed == nil {
		return nil
	}
	stored, err := l.service.Store.Login(ctx, l.row.ID)
	if err != nil {
		return err
	}
	if was := l.presumed; stored.Revision != was.Revision || stored.ClientID != was.ClientID || stored.Method != was.Method ||
		!bytes.Equal(stored.Person, was.Person) || !bytes.Equal(stored.Sealed, was.Sealed) {
		return storage.ErrStale
	}
	l.presumed = nil
	return nil
}
