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

// convert finishes the migration of a database that has sealed format 1.
func (r *Replica) convert(ctx context.Context, may permission) error {
	shared, err := r.Store.Shared(ctx)
	if err != nil {
		return err
	}
	v, err := vault.Open(r.config.MasterKeys, shared, nil)
	switch {
	case err != nil || !v.IsFormer():
		return err
	case !may.migrate:
		return errNotConverted
	case may.tell != nil:
		may.tell("converting the data of the last release")
	}
	// A rival may have converted it meanwhile, or only have changed something else.
	if err = convert.Run(ctx, r.Store, v, shared, audit.Actor()); errors.Is(err, storage.ErrStale) {
		return r.convert(ctx, may)
	}
	return err
}
