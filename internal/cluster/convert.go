package cluster

import (
	"context"
	"errors"

	"portvakt/internal/audit"
	"portvakt/internal/convert"
	"portvakt/internal/vault"
	"portvakt/storage"
)

var errNotConverted = errors.New("the data of the last release has yet to be converted; run `op migrate`")

// convertLegacyData converts a database that is still in sealed format 1. It does nothing to one that is not.
func (r *Replica) convertLegacyData(ctx context.Context, opts openOptions) error {
	keys, err := r.Store.InstallationKeys(ctx)
	if err != nil {
		return err
	}
	v, err := vault.Open(r.config.MasterKeys, keys, nil)
	if err != nil || !v.IsLegacy() {
		return err
	}
	if !opts.migrate {
		return errNotConverted
	}
	if opts.progress != nil {
		opts.progress("converting the data of the last release")
	}
	shared, err := r.Store.Shared(ctx)
	if err != nil {
		return err
	}
	err = storage.ErrStale
	if shared.Revision == keys.Revision {
		err = convert.Run(ctx, r.Store, v, shared, audit.Actor())
	}
	if errors.Is(err, storage.ErrStale) {
		// Another process has changed the database meanwhile. It may or may not have converted it, so start over.
		return r.convertLegacyData(ctx, opts)
	}
	return err
}
