package storage

import (
	"context"
	"slices"
)

// An ImportedSubject is the sub that a client knows one person by, in place of the one that is derived.
type ImportedSubject struct {
	// ID is a keyed hash of ClientID and Person.
	ID       string
	ClientID string
	// Import numbers the client's imports, from 1.
	Import int64
	// Person is a keyed hash of the person's identity number, and SubHash one of the sub.
	Person, SubHash []byte
	Sealed          []byte
}

const subjectColumns = `id, client_id, import_number, person, sub_hash, sealed`

func (r *ImportedSubject) fields() []any {
	return []any{&r.ID, &r.ClientID, &r.Import, &r.Person, &r.SubHash, &r.Sealed}
}

// ImportedSubjectForLogin returns the row with this id, or else the one of the client that has subHash. It ignores
// the rows of imports after lastImport, and fails with ErrNotFound if there is no other.
func (s *Store) ImportedSubjectForLogin(ctx context.Context, id, clientID string, subHash []byte, lastImport int64) (ImportedSubject, error) {
	// The conditions on the client and the import are written so that they cannot use the index
	// imported_subjects_import. A plan that was made for an empty table might choose it, and then read the whole import.
	query := stmt(`SELECT `+subjectColumns+` FROM imported_subjects
		WHERE (id = $1 OR sub_hash = $3) AND client_id || '' = $2 AND import_number + 0 <= $4
		ORDER BY id = $1 DESC LIMIT 1`, id, clientID, subHash, lastImport)
	var row ImportedSubject
	err := s.requests.row(ctx, query, row.fields()...)
	return row, wrap("reading an imported sub", err)
}

// ImportedSubjectsOfPeople returns these people's rows at every client, whether or not their import has finished.
func (s *Store) ImportedSubjectsOfPeople(ctx context.Context, people [][]byte) ([]ImportedSubject, error) {
	return s.importedSubjects(ctx, "person", people)
}

// ImportedSubjectsWithSubs is like ImportedSubjectsOfPeople, for hashes of subs.
func (s *Store) ImportedSubjectsWithSubs(ctx context.Context, subHashes [][]byte) ([]ImportedSubject, error) {
	return s.importedSubjects(ctx, "sub_hash", subHashes)
}

func (s *Store) importedSubjects(ctx context.Context, column string, hashes [][]byte) ([]ImportedSubject, error) {
	var c conditions
	addInCondition(&c, true, column, hashes)
	query := stmt(`SELECT `+subjectColumns+` FROM imported_subjects`+c.where(), c.args...)
	rows, err := queryAll(ctx, s.db, query, (*ImportedSubject).fields)
	return rows, wrap("reading imported subs", err)
}

// CountImportedSubjects returns how many rows a client has from its imports up to lastImport.
func (s *Store) CountImportedSubjects(ctx context.Context, clientID string, lastImport int64) (count int64, err error) {
	query := stmt(`SELECT count(*) FROM imported_subjects WHERE client_id = $1 AND import_number <= $2`, clientID, lastImport)
	err = queryRow(ctx, s.db, query, &count)
	return count, wrap("counting imported subs", err)
}

// A GivenSub is a person who has logged in, and the sub in that login's audit record.
type GivenSub struct {
	Person []byte
	Sub    string
}

// GivenSubs returns up to limit distinct pairs, in order, from the audit records that have one of outcomes and whose detail
// does not contain exceptDetail. It begins after the pair after. If clientID is empty, it reads the records of every client.
func (s *Store) GivenSubs(
	ctx context.Context, clientID string, outcomes []string, exceptDetail string, after GivenSub, limit int,
) ([]GivenSub, error) {
	c := conditions{
		// The first two clauses let the index audit_person find the start.
		clauses: []string{"person IS NOT NULL", "person >= $1", "(person > $1 OR sub > $2)"},
		args:    []any{append([]byte{}, after.Person...), after.Sub},
	}
	c.add(clientID != "", "client_id =", clientID)
	c.add(true, "detail NOT LIKE", "%"+exceptDetail+"%")
	addInCondition(&c, true, "outcome", outcomes)
	query := stmt(`SELECT DISTINCT person, sub FROM audit`+c.where()+` ORDER BY person, sub LIMIT `+placeholder(len(c.args)+1),
		append(c.args, limit)...)
	given, err := queryAll(ctx, s.db, query, func(g *GivenSub) []any { return []any{&g.Person, &g.Sub} })
	return given, wrap("reading who has logged in", err)
}

// importLease is the id of the lease that lets one process at a time change the imported subs. No replica has this id.
const importLease = "subject import"

// An ImportLease is the right to add and delete imported subs. Each write extends it, on the condition that it still
// expires when its holder thinks it does. So a holder that has been replaced gets ErrStale, and writes nothing.
type ImportLease struct {
	store   *Store
	expires Millis
}

// TakeImportLease fails with ErrStale if another process holds the lease.
func (s *Store) TakeImportLease(ctx context.Context, now, expires Millis) (*ImportLease, error) {
	taken, err := s.db.exec(ctx, stmt(`INSERT INTO leases (id, expires_at) VALUES ($1, $2)
		ON CONFLICT (id) DO UPDATE SET expires_at = $2 WHERE leases.expires_at <= $3`, importLease, int64(expires), int64(now)))
	if err == nil && taken == 0 {
		err = ErrStale
	}
	if err != nil {
		return nil, wrap("taking the lease for an import", err)
	}
	return &ImportLease{s, expires}, nil
}

// Extend makes the lease last until expires.
func (l *ImportLease) Extend(ctx context.Context, expires Millis) error {
	return wrap("extending the lease for an import", l.write(ctx, expires))
}

// Release gives the lease up.
func (l *ImportLease) Release(ctx context.Context) error {
	_, err := l.store.db.exec(ctx, stmt(`DELETE FROM leases WHERE id = $1 AND expires_at = $2`, importLease, int64(l.expires)))
	return wrap("releasing the lease for an import", err)
}

// Add inserts rows, and extends the lease, in one transaction.
func (l *ImportLease) Add(ctx context.Context, expires Millis, rows []ImportedSubject) error {
	columns := []string{"id", "client_id", "import_number", "person", "sub_hash", "sealed"}
	var inserts []statement
	for chunk := range slices.Chunk(rows, copyBatch) {
		var values [][]any
		for _, r := range chunk {
			values = append(values, []any{r.ID, r.ClientID, r.Import, r.Person, r.SubHash, r.Sealed})
		}
		inserts = append(inserts, insertAll(string(ImportedSubjects), columns, values))
	}
	return wrap("adding imported subs", l.write(ctx, expires, inserts...))
}

// DeleteAfter deletes up to limit of the rows that a client has from imports after lastImport, and extends the lease.
// It reports whether there were any.
func (l *ImportLease) DeleteAfter(ctx context.Context, expires Millis, clientID string, lastImport int64, limit int) (bool, error) {
	query := stmt(`SELECT id FROM imported_subjects WHERE client_id = $1 AND import_number > $2 LIMIT $3`, clientID, lastImport, limit)
	ids, err := queryAll(ctx, l.store.db, query, func(id *string) []any { return []any{id} })
	if err != nil || len(ids) == 0 {
		return false, wrap("finding imported subs to delete", err)
	}
	return true, l.Delete(ctx, expires, ids)
}

// Delete deletes the rows with these ids, adds the audit records notes, and extends the lease, in one transaction.
func (l *ImportLease) Delete(ctx context.Context, expires Millis, ids []string, notes ...AuditRecord) error {
	var c conditions
	addInCondition(&c, true, "id", ids)
	statements := []statement{stmt(`DELETE FROM imported_subjects`+c.where(), c.args...)}
	for _, note := range notes {
		statements = append(statements, insert(note))
	}
	return wrap("deleting imported subs", l.write(ctx, expires, statements...))
}

func (l *ImportLease) write(ctx context.Context, expires Millis, statements ...statement) error {
	extend := stmt(`UPDATE leases SET expires_at = $1 WHERE id = $2 AND expires_at = $3`, int64(expires), importLease, int64(l.expires))
	held, err := l.store.db.execGuarded(ctx, extend, statements)
	if err != nil {
		return err
	}
	if !held {
		return ErrStale
	}
	l.expires = expires
	return nil
}
