package storage

import "context"

// Foundation reads the part of Shared that tells one installation from another: its data keys and secrets.
// Its queries work on every schema version, so that the wrong database need not be migrated to be refused.
func (s *Store) Foundation(ctx context.Context) (*Shared, error) {
	// Like Shared, it reads again if something changes meanwhile.
	for shared := (&Shared{Revision: -1}); ; {
		revision, err := s.Revision(ctx)
		if err != nil || revision == shared.Revision {
			return shared, err
		}
		shared.Revision = revision
		if shared.DataKeys, err = s.DataKeys(ctx); err != nil {
			return nil, err
		}
		shared.Secrets, err = list(ctx, s.db, stmt(`SELECT id, sealed FROM secrets`), func(s *Secret) []any { return []any{&s.ID, &s.Sealed} })
		if err != nil {
			return nil, err
		}
	}
}
