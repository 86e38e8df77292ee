package cluster

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/storage"
)

// Each serving replica holds a lease whose id says which configuration it has. So a replica that meets a login from an
// unknown configuration can tell whether another replica may still serve it.

const configLeasePrefix = "config "

// FilesDiffer reports whether another running replica has a configuration with another Digest than this.
func (r *Replica) FilesDiffer(ctx context.Context, digest string) (bool, error) {
	live, err := r.Store.LiveLeases(ctx, storage.At(time.Now()))
	if err != nil {
		return false, err
	}
	ownID, ownHash := r.id(), r.hashDigest(digest)
	return slices.ContainsFunc(live, func(lease string) bool {
		rest, isConfigLease := strings.CutPrefix(lease, configLeasePrefix)
		id, hash, _ := strings.Cut(rest, " ")
		return isConfigLease && id != ownID && hash != ownHash
	}), nil
}

// configLease returns the id of the lease which says that this replica has the configuration with this Digest.
func (r *Replica) configLease(digest string) string {
	return configLeasePrefix + r.id() + " " + r.hashDigest(digest)
}

// hashDigest returns a keyed hash, because a lease is not sealed, and a Digest would let anyone test guesses at a secret.
func (r *Replica) hashDigest(digest string) string {
	return fmt.Sprintf("%.16x", r.View().Vault.CounterID("configuration", digest))
}

// endConfigLease ends a lease at once, even if ctx has ended. lease may be empty.
func (r *Replica) endConfigLease(ctx context.Context, lease string) {
	if lease == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = r.Store.ExtendLease(ctx, lease, 0) // if this fails, the lease expires by itself
}
