package storage

import "context"

// A Table is one that has a sealed column. Its name is part of what each value is bound to.
type Table string

// The tables with sealed values.
const (
	Secrets Table = "secrets"
	Keys    Table = "keys"
	Clients Table = "clients"
	Logins  Table = "logins"
	Tickets Table = "tickets"
	Audit   Table = "audit"
)

// Reseal passes every sealed value that does not start with prefix through
// change, and says how many there were. A row that a login writes meanwhile
// keeps what the login wrote.
func (s *Store) Reseal(ctx context.Context, prefix []byte, change func(table Table, id string, sealed []byte) ([]byte, error)) (int, error) {
	total := 0
	for _, table := range []Table{Secrets, Keys, Clients, Tickets, Logins, Audit} {
		for after := ""; ; {
			var updates []statement
			err := s.db.query(ctx, stmt(`SELECT id, sealed FROM `+string(table)+`
				WHERE id > $1 AND substr(sealed, 1, $2) <> $3 ORDER BY id LIMIT $4`, after, len(prefix), prefix, batchSize/10),
				func(row scanner) error {
					var old []byte
					if err := row.Scan(&after, &old); err != nil {
						return err
					}
					sealed, err := change(table, after, old)
					updates = append(updates, stmt(`UPDATE `+string(table)+` SET sealed = $1 WHERE id = $2 AND sealed = $3`, sealed, after, old))
					return err
				})
			if err == nil && len(updates) == 0 {
				break
			}
			if err == nil {
				err = s.inTurn(ctx, updates)
			}
			if err != nil {
				return total, wrap("resealing "+string(table), err)
			}
			total += len(updates)
		}
	}
	return total, nil
}

// inTurn runs updates in one transaction. Its guard always holds, and makes it take turns with Apply, which locks rows in another order.
func (s *Store) inTurn(ctx context.Context, updates []statement) error {
	_, err := s.db.guarded(ctx, stmt(`UPDATE shared SET revision = revision`), updates)
	return err
}
