package storage

import "context"

// A Table names a table that has a sealed (encrypted) column. The name is part of each value's associated data, so a
// value cannot be moved to another table.
type Table string

// The tables with sealed values.
const (
	Secrets Table = "secrets"
	Keys    Table = "keys"
	Clients Table = "clients"
	Logins  Table = "logins"
	Tickets Table = "tickets"
	Audit   Table = "audit"

	SessionClients   Table = "session_clients"
	ImportedSubjects Table = "imported_subjects"
)

// Reseal replaces every sealed value that does not start with prefix by what change returns for it, and returns how
// many there were. If a login writes a row meanwhile, the row keeps what the login wrote.
func (s *Store) Reseal(
	ctx context.Context, prefix []byte, change func(table Table, id string, sealed []byte) ([]byte, error),
) (int, error) {
	total := 0
	for _, table := range []Table{Secrets, Keys, Clients, Tickets, SessionClients, Logins, Audit, ImportedSubjects} {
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
					update := `UPDATE ` + string(table) + ` SET sealed = $1 WHERE id = $2 AND sealed = $3`
					updates = append(updates, stmt(update, sealed, after, old))
					return err
				})
			if err == nil && len(updates) == 0 {
				break
			}
			if err == nil {
				err = s.updateUnderSharedLock(ctx, updates)
			}
			if err != nil {
				return total, wrap("resealing "+string(table), err)
			}
			total += len(updates)
		}
	}
	return total, nil
}

// updateUnderSharedLock runs updates in one transaction that first locks the row of the table shared. Apply takes the
// same lock first. Without it the two could deadlock, because they lock their other rows in different orders.
func (s *Store) updateUnderSharedLock(ctx context.Context, updates []statement) error {
	_, err := s.db.execGuarded(ctx, stmt(`UPDATE shared SET revision = revision`), updates)
	return err
}
