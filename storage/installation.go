package storage

import "context"

// Foundation reads the part of Shared that tells one installation from another: its data keys and secrets.
// Its queries work on every schema version, so that the wrong database need not be migrated to be refused.
func (s *Store) Foundation(ctx context.Context) (shared *Shared, err error) {
	shared = &Shared{}
	if shared.DataKeys, err = s.DataKeys(ctx); err != nil {
		return nil, err
	}
	shared.Secrets, err = list(ctx, s.db, stmt(`SELECT id, sealed FROM secrets`), func(s *Secret) []any { return []any{&s.ID, &s.Sealed} })
	return shared, err
}
