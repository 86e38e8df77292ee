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
