package storage

import "context"

// A Revocation selects approved logins, and sessions. A field that is zero does not restrict the selection.
type Revocation struct {
	ClientID, Method string
	People           [][]byte
}

// Revoke ends the logins and sessions that r selects, and in the same transaction adds the audit record that note
// returns. note is given counts that were taken just before, so they can miss rows that are added at that moment.
//
// A login whose approval has yet to give a code is not deleted, since the approval has no audit record so far.
// It is made due at once, which stops it from giving a code and has it recorded as undelivered.
func (s *Store) Revoke(ctx context.Context, r Revocation, note func(logins, sessions int64) (AuditRecord, error)) error {
	c := conditions{clauses: []string{"person IS NOT NULL"}}
	c.add(r.ClientID != "", "client_id =", r.ClientID)
	// The method of a login from the first release can be unknown.
	addInCondition(&c, r.Method != "", "method", []string{r.Method, ""})
	addInCondition(&c, r.People != nil, "person", r.People)
	var logins, sessions int64
	count := `SELECT (SELECT count(*) FROM logins` + c.where() + `), (SELECT count(*) FROM tickets` + c.where() + `)`
	err := queryRow(ctx, s.db, stmt(count, c.args...), &logins, &sessions)
	if err != nil {
		return wrap("counting tokens", err)
	}
	record, err := note(logins, sessions)
	if err != nil {
		return err
	}
	// The order matters while requests are running. An approval can become a session, and a session can become
	// a login. Each statement waits for those that are under way, so the next one sees what they have made.
	_, err = s.db.execGuarded(ctx, insert(record), []statement{
		stmt(`UPDATE logins SET due_at = 1, revision = revision + 1`+c.where()+` AND stage = 'approved'`, c.args...),
		stmt(`DELETE FROM tickets`+c.where(), c.args...),
		stmt(`DELETE FROM logins`+c.where()+` AND NOT (stage = 'approved' AND due_at = 1)`, c.args...),
	})
	return wrap("revoking tokens", err)
}

// ErasePerson deletes a person's audit records, logins and sessions, and adds the record note, in one transaction.
func (s *Store) ErasePerson(ctx context.Context, person []byte, note AuditRecord) error {
	// As in Revoke, what can make another row is deleted before that row's kind is.
	_, err := s.db.execGuarded(ctx, insert(note), []statement{
		stmt(`DELETE FROM logins WHERE person = $1`, person),
		stmt(`DELETE FROM tickets WHERE person = $1`, person),
		stmt(`DELETE FROM logins WHERE person = $1`, person),
		stmt(`DELETE FROM audit WHERE person = $1`, person),
	})
	return wrap("erasing a person", err)
}
