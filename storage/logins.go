package storage

import "context"

// A Login is the row that follows one login from its authorization request to its last token. Every decision about
// access is made from Sealed, which is encrypted and authenticated. The other fields only serve to find the row.
type Login struct {
	ID       string
	ClientID string
	// Stage is the login's phase, as information for an operator who reads the table.
	Stage string
	// Revision is 0 until the row is first saved.
	Revision  int64
	ExpiresAt Millis
	// DueAt, unless it is 0, is when DueLogins returns the row.
	DueAt Millis
	// LeaseID names the lease of the replica that follows the login's order. It is empty if there is no order to follow.
	LeaseID string
	// Browser names the browser that began the login, for as long as a logout there must end it. It is empty otherwise.
	Browser string
	// FromSession is not stored. If it is set on a new row, SaveLogin fails with ErrStale unless the ticket with this id
	// is still there. Whoever is ending that session then either waits for the row and finds it, or stops it.
	FromSession string
	// CollectAt is written only by MoveCollect.
	//
	// Deprecated: An order is now followed under a lease. See LeaseID.
	CollectAt Millis
	// Person is a keyed hash of the person who approved the login, and Method is the id of the method they used.
	Person []byte
	Method string
	Sealed []byte
}

const (
	loginColumns    = `id, client_id, stage, revision, expires_at, due_at, person, method, sealed, lease_id, browser`
	selectLoginByID = `SELECT ` + loginColumns + `, collect_at FROM logins WHERE id = $1`
)

func (l *Login) fields() []any {
	return []any{
		&l.ID, &l.ClientID, &l.Stage, &l.Revision, (*int64)(&l.ExpiresAt), (*int64)(&l.DueAt),
		&l.Person, &l.Method, &l.Sealed, &l.LeaseID, &l.Browser,
	}
}

func (l *Login) values() []any {
	return []any{l.ID, l.ClientID, l.Stage, l.Revision, int64(l.ExpiresAt), int64(l.DueAt), l.Person, l.Method, l.Sealed, l.LeaseID, l.Browser}
}

// SaveLogin writes l and inserts the rows in with, in one transaction. It fails with ErrStale, and writes nothing, if
// the stored login has changed since l was read.
func (s *Store) SaveLogin(ctx context.Context, l *Login, with ...Write) error {
	switch {
	case l.Revision != 0:
		return s.writeLogin(ctx, l, updateLogin(l), with)
	case l.FromSession != "":
		return s.writeLogin(ctx, l, s.insertLoginFromSession(l), with)
	}
	return s.writeLogin(ctx, l, insertLogin(l), with)
}

func (s *Store) insertLoginFromSession(l *Login) statement {
	session := `SELECT 1 FROM tickets WHERE id = $12 AND expires_at <> ` + endedTicket
	// SQLite has no row locks, and needs none, since it has one writer at a time.
	if _, isPostgres := s.db.(*postgres); isPostgres {
		session += ` FOR SHARE`
	}
	return stmt(`
		INSERT INTO logins (`+loginColumns+`) SELECT $1, $2, $3, $4 + 1, $5, $6, $7, $8, $9, $10, $11 WHERE EXISTS (`+session+`)
		ON CONFLICT (id) DO NOTHING`, append(l.values(), l.FromSession)...)
}

func insertLogin(l *Login) statement {
	return stmt(`
		INSERT INTO logins (`+loginColumns+`) VALUES ($1, $2, $3, $4 + 1, $5, $6, $7, $8, $9, $10, $11)
		ON CONFLICT (id) DO NOTHING`, l.values()...)
}

func updateLogin(l *Login) statement {
	return stmt(`
		UPDATE logins
		SET stage = $3, revision = revision + 1, expires_at = $5, due_at = $6, person = $7, method = $8, sealed = $9, lease_id = $10,
			browser = $11
		WHERE id = $1 AND client_id = $2 AND revision = $4`, l.values()...)
}

func (s *Store) writeLogin(ctx context.Context, l *Login, write statement, with []Write) error {
	written, err := s.requests.insertIf(ctx, write, with)
	if err != nil {
		return wrap("saving a login", err)
	}
	if !written {
		return ErrStale
	}
	l.Revision++
	return nil
}

// Login reads the login with the given id, which may have expired.
func (s *Store) Login(ctx context.Context, id string) (*Login, error) {
	l := &Login{}
	read := stmt(selectLoginByID, id)
	if err := s.requests.row(ctx, read, append(l.fields(), (*int64)(&l.CollectAt))...); err != nil {
		return nil, wrap("reading a login", err)
	}
	return l, nil
}

// DueLogins returns a limited number of the logins whose DueAt has passed, the earliest first.
func (s *Store) DueLogins(ctx context.Context, now Millis) ([]Login, error) {
	query := stmt(`SELECT `+loginColumns+` FROM logins WHERE due_at > 0 AND due_at <= $1 ORDER BY due_at LIMIT $2`,
		int64(now), batchSize/10)
	due, err := queryAll(ctx, s.db, query, (*Login).fields)
	return due, wrap("finding abandoned logins", err)
}

// DeleteLogin removes l, unless it has changed since it was read.
func (s *Store) DeleteLogin(ctx context.Context, l *Login) error {
	_, err := s.requests.exec(ctx, stmt(`DELETE FROM logins WHERE id = $1 AND revision = $2`, l.ID, l.Revision))
	return wrap("deleting a login", err)
}
