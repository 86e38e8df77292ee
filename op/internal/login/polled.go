package login

import (
	"context"
	"crypto/sha256"
	"slices"

	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// maxRemembered leaves out the rows that would take much memory, such as those with a long text to sign.
const maxRemembered = 4 << 10

// LoadPolled is Load for a page that asks each second: cheaper in a crowd, and a moment slower.
func (s *Service) LoadPolled(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	l, err := s.load(ctx, view, id, source{s.Store.PolledLogin, s.unsealPolled})
	if err == nil {
		l.polled = true
	}
	return l, err
}

// unsealPolled decodes a waiting login once for as long as its row stays the same, to the byte. The row is still read each time.
// The copies share their Request's slices and maps, which no step changes in place.
func (s *Service) unsealPolled(v *vault.Vault, row *storage.Login) (r record, err error) {
	sealed := sha256.Sum256(row.Sealed)
	key := string(seal.Hash(row.ID, row.ClientID, string(row.Person), row.Method, string(sealed[:])))
	r, known := s.waiting.Get(key)
	if !known {
		if r, err = unseal(v, row); err != nil || r.Phase != Waiting || len(row.Sealed) > maxRemembered {
			return r, err
		}
		s.waiting.Put(key, r)
	}
	r.Attempt = new(*r.Attempt)
	r.Attempt.Outages = slices.Clone(r.Attempt.Outages)
	return r, nil
}
