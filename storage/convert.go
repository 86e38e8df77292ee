package storage

import "context"

// A FormerLogin is a login as schema 1 stored it, with the hashes of its code and tokens in unencrypted columns.
type FormerLogin struct {
	Login
	CodeHash, AccessHash, FamilyHash, RefreshHash []byte
	CodeExpires, AccessExpires                    Millis
}

// A Converter re-encrypts rows whose sealed column has format 1, that of the first release. Its methods may use the
// store. A row that they do not change stays as it was.
type Converter interface {
	Login(ctx context.Context, l *FormerLogin) error
	Ticket(t *Ticket) error
	AuditRecord(r *AuditRecord) error
}

// Convert passes every login, ticket and audit record of sealed format 1 through c. It can be interrupted and run again.
func (s *Store) Convert(ctx context.Context, c Converter) error {
	const legacyColumns = `, code_hash, access_hash, family_hash, refresh_hash, code_expires, access_expires`
	err := convert(ctx, s, Logins, loginColumns+legacyColumns,
		func(l *FormerLogin) []any {
			return append(l.fields(), &l.CodeHash, &l.AccessHash, &l.FamilyHash, &l.RefreshHash,
				(*int64)(&l.CodeExpires), (*int64)(&l.AccessExpires))
		},
		func(l *FormerLogin) (statement, error) {
			err := c.Login(ctx, l)
			return stmt(`sealed = $2, stage = $3, method = $4, due_at = $5, code_hash = NULL, code_binding = NULL, code_expires = 0,
				access_hash = NULL, access_expires = 0, family_hash = NULL, refresh_hash = NULL`,
				l.ID, l.Sealed, l.Stage, l.Method, int64(l.DueAt)), err
		})
	if err == nil {
		err = convert(ctx, s, Tickets, ticketColumns, (*Ticket).fields, func(t *Ticket) (statement, error) {
			err := c.Ticket(t)
			return stmt(`sealed = $2, method = $3`, t.ID, t.Sealed, t.Method), err
		})
	}
	if err == nil {
		err = convert(ctx, s, Audit, auditColumns, (*AuditRecord).fields, func(r *AuditRecord) (statement, error) {
			err := c.AuditRecord(r)
			return stmt(`sealed = $2`, r.ID, r.Sealed), err
		})
	}
	return wrap("converting stored data", err)
}

// convert updates a table's rows of format 1, in batches. change returns a row's SET clause, whose first argument must
// be the row's id.
func convert[T any](
	ctx context.Context, s *Store, table Table, columns string, fields func(*T) []any, change func(*T) (statement, error),
) error {
	// isFormat1 is the condition on a row, given the number of the argument that holds format1.
	isFormat1 := func(n int) string { return `(sealed IS NULL OR substr(sealed, 1, 1) = ` + placeholder(n) + `)` }
	format1 := []byte{1}
	for after := ""; ; {
		query := `SELECT ` + columns + ` FROM ` + string(table) + ` WHERE id > $1 AND ` + isFormat1(2) + ` ORDER BY id LIMIT $3`
		rows, err := queryAll(ctx, s.db, stmt(query, after, format1, batchSize), fields)
		if err != nil || len(rows) == 0 {
			return err
		}
		updates := make([]statement, len(rows))
		for i := range rows {
			set, err := change(&rows[i])
			if err != nil {
				return err
			}
			after = set.args[0].(string)
			// The format is checked again, because another replica may have converted the row and gone on to use it.
			update := `UPDATE ` + string(table) + ` SET ` + set.sql + ` WHERE id = $1 AND ` + isFormat1(len(set.args)+1)
			updates[i] = stmt(update, append(set.args, format1)...)
		}
		if err := s.updateUnderSharedLock(ctx, updates); err != nil {
			return err
		}
	}
}
