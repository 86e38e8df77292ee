package storage

import "context"

// A Redemption says when a login's application got its first tokens. It is deleted with the login's audit record.
type Redemption struct {
	// ID is that of the audit record.
	ID string
	At Millis
}

func (r Redemption) newRow() newRow {
	return newRow{table: "redemptions", columns: `id, at`, values: []any{r.ID, int64(r.At)}, onConflict: ` ON CONFLICT (id) DO NOTHING`}
}

// Redemption returns the redemption that belongs to an audit record, or fails with ErrNotFound.
func (s *Store) Redemption(ctx context.Context, id string) (Redemption, error) {
	r := Redemption{ID: id}
	err := queryRow(ctx, s.db, stmt(`SELECT at FROM redemptions WHERE id = $1`, id), (*int64)(&r.At))
	return r, wrap("reading a redemption", err)
}

// sweepRedemptions deletes the redemptions up to a time. A txn sorts by when its attempt began, so the oldest
// are among the first by id, and a login need not write to an index of times.
func (s *Store) sweepRedemptions(ctx context.Context, before Millis) error {
	remove := stmt(`DELETE FROM redemptions WHERE at <= $1 AND id IN (SELECT id FROM redemptions ORDER BY id LIMIT $2)`,
		int64(before), batchSize)
	for {
		deleted, err := s.db.exec(ctx, remove)
		if err != nil || deleted == 0 {
			return wrap("sweeping redemptions", err)
		}
	}
}
