package cluster

import "context"

// Outdated receives the cause once a later release has migrated the database.
// The process must then stop: it could misread what that release stores.
func (r *Replica) Outdated() <-chan error { return r.outdated }

// checkSchema is part of every refresh, so no View outlives a migration by more than maxAge.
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
