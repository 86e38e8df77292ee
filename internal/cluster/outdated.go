package cluster

import "context"

// Outdated returns a channel that receives an error once a later release has migrated the database. The process must
// then stop, because it could misread what that release stores.
func (r *Replica) Outdated() <-chan error { return r.outdated }

// checkSchema signals Outdated if the schema is newer than this program knows. Every refresh calls it, so Fresh
// stops returning a View at most maxAge after such a migration.
func (r *Replica) checkSchema(ctx context.Context) error {
	schema, err := r.Store.Schema(ctx)
	if schema.Current > schema.Latest {
		select {
		case r.outdated <- err:
		default:
		}
	}
	return err
}
