package storage

import (
	"context"
	"fmt"
)

// A Revocation selects approved logins, and sessions. A field that is zero does not restrict the selection.
type Revocation struct {
	ClientID, Method string
	People           [][]byte
	// ExceptMethods leaves out what was approved through these methods.
	ExceptMethods []string
}

// Revoke ends the logins and sessions that r selects, and in the same transaction adds the audit record that note
// returns. note is given counts that were taken just before, so they can miss rows that are added at that moment.
//
// A login whose approval has yet to give a code is not deleted, since the approval has no audit record so far.
// It is made due at once, which stops it from giving a code and has it recorded as undelivered.
func (s *Store) Revoke(ctx context.Context, r Revocation, note func(logins, sessions int64) (AuditRecord, error)) error {
	c := r.conditions("client_id = %s")
	// A group's session counts as a client's once the person has entered that client.
	tickets := r.conditions("(client_id = %[1]s OR id IN (SELECT session_id FROM session_clients WHERE client_id = %[1]s AND due_at = 0))")
	var logins, sessions int64
	count := `SELECT (SELECT count(*) FROM logins` + c.where() + `), (SELECT count(*) FROM tickets` + tickets.where() + `)`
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
	statements := []statement{
		stmt(`UPDATE logins SET due_at = `+dueAtOnce+`, revision = revision + 1`+c.where()+` AND stage = 'approved'`, c.args...),
		markEnded(tickets),
	}
	statements = append(statements, finishEnding(c)...)
	statements = append(statements, stmt(`DELETE FROM logins`+c.where()+` AND NOT (stage = 'approved' AND due_at = `+dueAtOnce+`)`, c.args...))
	_, err = s.db.execGuarded(ctx, insert(record), statements)
	return wrap("revoking tokens", err)
}

// conditions selects the rows that r does. ofClient is the format of the clause for ClientID, which is given its placeholder.
func (r Revocation) conditions(ofClient string) conditions {
	c := conditions{clauses: []string{"person IS NOT NULL"}}
	if r.ClientID != "" {
		c.args = append(c.args, r.ClientID)
		c.clauses = append(c.clauses, fmt.Sprintf(ofClient, placeholder(len(c.args))))
	}
	// The method of a login from the first release can be unknown.
	addInCondition(&c, r.Method != "", "method", []string{r.Method, ""})
	addInCondition(&c, r.People != nil, "person", r.People)
	for _, method := range r.ExceptMethods {
		c.add(true, "method <>", method)
	}
	return c
}

// EachLoginUnderWay streams the logins that wait for an order, or whose approval has yet to give a code. Neither has
// an audit record so far, by which a revocation could find its person. each must not use the store.
func (s *Store) EachLoginUnderWay(ctx context.Context, each func(*Login)) error {
	query := stmt(`SELECT ` + loginColumns + ` FROM logins WHERE due_at > 0 AND stage IN ('waiting', 'approved')`)
	return wrap("listing unfinished logins", s.db.query(ctx, query, func(row scanner) error {
		var l Login
		if err := row.Scan(l.fields()...); err != nil {
			return err
		}
		each(&l)
		return nil
	}))
}
