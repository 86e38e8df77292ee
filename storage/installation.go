package storage

import "context"

// InstallationKeys reads the part of Shared that identifies an installation: its data keys and secrets.
// Its queries work on every schema version, so that a wrong database can be refused without being migrated first.
func (s *Store) InstallationKeys(ctx context.Context) (*Shared, error) {
	// Read until the revision is the same before and after, so that the keys and the secrets belong together.
	shared := &Shared{Revision: -1}
	for {
		revision, err := s.Revision(ctx)
		if err != nil || revision == shared.Revision {
			return shared, err
		}
		shared.Revision = revision
		shared.DataKeys, err = s.DataKeys(ctx)
		if err != nil {
			return nil, err
		}
		shared.Secrets, err = s.secrets(ctx)
		if err != nil {
			return nil, err
		}
	}
}

// Foundation is the earlier name of InstallationKeys.
//
// Deprecated: Use InstallationKeys.
func (s *Store) Foundation(ctx context.Context) (*Shared, error) { return s.InstallationKeys(ctx) }
