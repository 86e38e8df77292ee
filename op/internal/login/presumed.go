package login

import (
	"bytes"
	"context"
	"sync"
	"time"

	"portvakt/internal/cluster"
	"portvakt/storage"
)

// A return and a redemption each end in a write, which can also check what a read would have found. So they start from the row
// as this replica wrote it, if it has that. Such a login is presumed: its commit holds only if the stored row is the same to the
// byte, and it is refused only once the row has been read. A rival's write thus costs time, and at most a needless call to Finish.

const (
	// maxWritten bounds the rows that are kept, of maxRemembered bytes at most.
	maxWritten = 2048
	// All are forgotten this often, since many are abandoned or go on at another replica, and they hold people's data.
	forgetWritten = 2 * time.Minute
)

// written holds sealed rows, each until its next step.
type written struct {
	mu sync.Mutex
	// rows is nil while no forgetting is due.
	rows map[string]storage.Login
}

func (w *written) keep(row storage.Login) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if phase := Phase(row.Stage); phase != Away && phase != Issued || len(row.Sealed) > maxRemembered {
		delete(w.rows, row.ID)
		return
	}
	if w.rows == nil {
		w.rows = map[string]storage.Login{}
		time.AfterFunc(forgetWritten, w.forget)
	}
	if len(w.rows) >= maxWritten {
		clear(w.rows)
	}
	w.rows[row.ID] = row
}

func (w *written) forget() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.rows = nil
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
