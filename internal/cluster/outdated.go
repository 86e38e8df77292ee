package cluster

import (
	"context"
	"errors"

	"portvakt/storage"
)

// Outdated returns a channel that receives an error once a later release has migrated the database, and has marked it
// as unfit for this program. The process must then stop, because it could misread what that release stores.
func (r *Replica) Outdated() <-chan error { return r.outdated }

// checkSchema signals Outdated if the database no longer allows this program. Every refresh calls it, so FreshView
// stops returning a View at most maxAge after such a migration.
func (r *Replica) checkSchema(ctx context.Context) error {
	_, err := r.Store.Schema(ctx)
	if errors.Is(err, storage.ErrSchemaTooNew) {
		select {
		case r.outdated <- err:
		default:
		}
	}
	return err
}
