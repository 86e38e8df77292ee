package storage

import "context"

// Portvakt itself no longer calls anything in this file. It stays for programs that were written against an earlier release.

// SaveLoginOver is SaveLogin for a row that was not read.
// It fails with ErrStale unless the stored row has the Person, Method and Sealed of former.
//
// Deprecated: Read the row with Login, and write it with SaveLogin.
func (s *Store) SaveLoginOver(ctx context.Context, former, l *Login, with ...Write) error {
	update := updateLogin(l)
	update.sql += ` AND person IS NOT DISTINCT FROM $12 AND method = $13 AND sealed = $14`
	update.args = append(update.args, former.Person, former.Method, former.Sealed)
	return s.writeLogin(ctx, l, update, with)
}

// SavePolledLogin is SaveLogin.
//
// Deprecated: Use SaveLogin.
func (s *Store) SavePolledLogin(ctx context.Context, l *Login, with ...Write) error {
	return s.SaveLogin(ctx, l, with...)
}

// PolledLogin is Login.
//
// Deprecated: Use Login.
func (s *Store) PolledLogin(ctx context.Context, id string) (*Login, error) { return s.Login(ctx, id) }

// MoveCollect changes a login's CollectAt, and reports whether it still was from. It leaves the revision alone.
//
// Deprecated: An order is now followed under a lease. See ExtendLease.
func (s *Store) MoveCollect(ctx context.Context, id string, from, to Millis) (bool, error) {
	update := stmt(`UPDATE logins SET collect_at = $3 WHERE id = $1 AND collect_at = $2`, id, int64(from), int64(to))
	moved, err := s.requests.exec(ctx, update)
	return moved > 0, wrap("changing when to collect", err)
}

// MoveCollectSoon is MoveCollect, and calls failed with any error.
//
// Deprecated: An order is now followed under a lease. See ExtendLease.
func (s *Store) MoveCollectSoon(ctx context.Context, id string, from, to Millis, failed func(error)) {
	if _, err := s.MoveCollect(context.WithoutCancel(ctx), id, from, to); err != nil {
		failed(err)
	}
}

// DeleteTickets deletes the tickets with these ids. An id that has no ticket is ignored.
//
// Deprecated: Use EndSessions, which also has a session's logouts delivered.
func (s *Store) DeleteTickets(ctx context.Context, ids []string) error {
	if len(ids) == 0 {
		return nil
	}
	var c conditions
	addInCondition(&c, true, "id", ids)
	_, err := s.requests.exec(ctx, stmt(`DELETE FROM tickets`+c.where(), c.args...))
	return wrap("deleting tickets", err)
}

// DeleteTicketFor removes a ticket, unless l has changed since it was read.
//
// Deprecated: Pass the new Ticket to SaveLogin, which replaces the earlier one.
func (s *Store) DeleteTicketFor(ctx context.Context, id string, l *Login) error {
	_, err := s.requests.exec(ctx, stmt(`
		DELETE FROM tickets WHERE id = $1 AND EXISTS (SELECT 1 FROM logins WHERE id = $2 AND revision = $3)`, id, l.ID, l.Revision))
	return wrap("deleting a ticket", err)
}
