package storage

import "context"

// A Login is one row, from the authorization request to its last token. Sealed holds
// all that decides anything, and the other fields only serve to find the row.
type Login struct {
	ID       string
	ClientID string
	// Stage is for whoever reads the table.
	Stage string
	// Revision is 0 until the row is first saved.
	Revision  int64
	ExpiresAt Millis
	// DueAt, unless it is 0, is when DueLogins returns the row.
	DueAt Millis
	// CollectAt is when the login's order may next be collected. Only MoveCollect writes it.
	CollectAt Millis
	// Person is the keyed hash of whoever has approved, and Method is how they did.
	Person []byte
	Method string
	Sealed []byte
}

const (
	loginColumns = `id, client_id, stage, revision, expires_at, due_at, person, method, sealed`
	// These two have a plural, which must change with them.
	selectLogin = `SELECT ` + loginColumns + `, collect_at FROM logins WHERE id = $1`
	moveCollect = `UPDATE logins SET collect_at = $3 WHERE id = $1 AND collect_at = $2`
)

func (l *Login) fields() []any {
	return []any{&l.ID, &l.ClientID, &l.Stage, &l.Revision, (*int64)(&l.ExpiresAt), (*int64)(&l.DueAt), &l.Person, &l.Method, &l.Sealed}
}

// SaveLogin writes l and the other rows, or nothing. It fails with ErrStale if l has changed since it was read.
func (s *Store) SaveLogin(ctx context.Context, l *Login, with ...Write) error {
	return saveLogin(ctx, s.prompt, l, saving(l), with)
}

// SaveLoginOver is SaveLogin for a row that was not read. It fails with ErrStale unless all that is under the stored row's seal is as in former.
func (s *Store) SaveLoginOver(ctx context.Context, former, l *Login, with ...Write) error {
	guard := saving(l)
	guard.sql += ` AND person IS NOT DISTINCT FROM $10 AND method = $11 AND sealed = $12`
	guard.args = append(guard.args, former.Person, former.Method, former.Sealed)
	return saveLogin(ctx, s.prompt, l, guard, with)
}

// SavePolledLogin is SaveLogin for a page that asks each second. It may wait a moment, to share its commit with other such pages.
func (s *Store) SavePolledLogin(ctx context.Context, l *Login, with ...Write) error {
	return saveLogin(ctx, s.paced, l, saving(l), with)
}

func saving(l *Login) statement {
	guard := stmt(`
		UPDATE logins SET stage = $3, revision = revision + 1, expires_at = $5, due_at = $6, person = $7, method = $8, sealed = $9
		WHERE id = $1 AND client_id = $2 AND revision = $4`,
		l.ID, l.ClientID, l.Stage, l.Revision, int64(l.ExpiresAt), int64(l.DueAt), l.Person, l.Method, l.Sealed)
	if l.Revision == 0 {
		guard.sql = `INSERT INTO logins (` + loginColumns + `) VALUES ($1, $2, $3, $4 + 1, $5, $6, $7, $8, $9) ON CONFLICT (id) DO NOTHING`
	}
	return guard
}

func saveLogin(ctx context.Context, db prompt, l *Login, guard statement, with []Write) error {
	won, err := db.insertIf(ctx, guard, with)
	if err != nil {
		return wrap("saving a login", err)
	}
	if !won {
		return ErrStale
	}
	l.Revision++
	return nil
}

// Login reads the login with the given id, which may have expired.
func (s *Store) Login(ctx context.Context, id string) (*Login, error) {
	return readLogin(ctx, s.prompt, id)
}

// PolledLogin is Login for a page that asks each second. It may wait a moment, to share its query with other such pages.
func (s *Store) PolledLogin(ctx context.Context, id string) (*Login, error) {
	return readLogin(ctx, s.paced, id)
}

func readLogin(ctx context.Context, db prompt, id string) (*Login, error) {
	l := &Login{}
	if err := db.row(ctx, stmt(selectLogin, id), append(l.fields(), (*int64)(&l.CollectAt))...); err != nil {
		return nil, wrap("reading a login", err)
	}
	return l, nil
}

// MoveCollect changes a login's CollectAt, and reports whether it still was from.
// It leaves the revision alone, so that it overtakes no step that the person takes meanwhile.
func (s *Store) MoveCollect(ctx context.Context, id string, from, to Millis) (bool, error) {
	n, err := s.paced.exec(ctx, stmt(moveCollect, id, int64(from), int64(to)))
	return err == nil && n > 0, wrap("taking a turn to collect", err)
}

// MoveCollectSoon is MoveCollect for a caller that need not wait. It calls failed with any error.
func (s *Store) MoveCollectSoon(ctx context.Context, id string, from, to Millis, failed func(error)) {
	s.unawaited.RLock()
	go func() {
		defer s.unawaited.RUnlock()
		if _, err := s.MoveCollect(context.WithoutCancel(ctx), id, from, to); err != nil {
			failed(err)
		}
	}()
}

// DueLogins returns some of the logins whose DueAt has come, the longest due first.
func (s *Store) DueLogins(ctx context.Context, now Millis) ([]Login, error) {
	due, err := list(ctx, s.db, stmt(`SELECT `+loginColumns+` FROM logins WHERE due_at > 0 AND due_at <= $1 ORDER BY due_at LIMIT $2`,
		int64(now), batchSize/10), (*Login).fields)
	return due, wrap("finding abandoned logins", err)
}

// DeleteLogin removes l, unless it has changed since it was read.
func (s *Store) DeleteLogin(ctx context.Context, l *Login) error {
	_, err := s.prompt.exec(ctx, stmt(`DELETE FROM logins WHERE id = $1 AND revision = $2`, l.ID, l.Revision))
	return wrap("deleting a login", err)
}

// A Revocation picks the logins and sessions of people who have approved. A zero field picks all.
type Revocation struct {
	ClientID, Method string
	People           [][]byte
}

// Revoke deletes what r picks and adds the record that note makes of the counts, all or nothing.
// The counts are from just before, so they may miss what is added at that moment.
func (s *Store) Revoke(ctx context.Context, r Revocation, note func(logins, sessions int64) (AuditRecord, error)) error {
	c := conditions{clauses: []string{"person IS NOT NULL"}}
	c.add(r.ClientID != "", "client_id =", r.ClientID)
	// The method of a login from the first release can be unknown.
	among(&c, r.Method != "", "method", []string{r.Method, ""})
	among(&c, r.People != nil, "person", r.People)
	var logins, sessions int64
	err := queryRow(ctx, s.db, stmt(`SELECT (SELECT count(*) FROM logins`+c.where()+`), (SELECT count(*) FROM tickets`+c.where()+`)`, c.args...), &logins, &sessions)
	if err != nil {
		return wrap("counting tokens", err)
	}
	record, err := note(logins, sessions)
	if err != nil {
		return err
	}
	// Sessions go first, since one can give a login.
	_, err = s.db.guarded(ctx, insert(record), []statement{stmt(`DELETE FROM tickets`+c.where(), c.args...), stmt(`DELETE FROM logins`+c.where(), c.args...)})
	return wrap("revoking tokens", err)
}
