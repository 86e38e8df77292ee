package storage

import (
	"context"
	"errors"
)

// An AuditRecord describes one finished login, or one change that an operator or a scheduled job made.
type AuditRecord struct {
	ID       string
	At       Millis
	Kind     string
	Outcome  string
	ClientID string
	Method   string
	AMR      string
	ACR      string
	Sub      string
	Address  string
	Detail   string
	// Actor is who made a change.
	Actor string
	// Person is a keyed hash of the person's identity, by which their records can be found.
	Person []byte
	// Sealed is the encrypted part of the record.
	Sealed []byte
	// Required and SentTo are keyed hashes of whom the request required, and of whom the order was
	// pushed to. They find an attempt that failed. Either is nil where it would add nothing to Person.
	Required, SentTo []byte
}

const (
	plainAuditColumns = `id, at, kind, outcome, client_id, method, amr, acr, sub, address, detail, actor`
	auditColumns      = plainAuditColumns + `, person, sealed, required, sent_to`
)

func (r *AuditRecord) plainFields() []any {
	return []any{
		&r.ID, (*int64)(&r.At), &r.Kind, &r.Outcome, &r.ClientID, &r.Method, &r.AMR, &r.ACR, &r.Sub, &r.Address, &r.Detail, &r.Actor,
	}
}

func (r *AuditRecord) fields() []any {
	return append(r.plainFields(), &r.Person, &r.Sealed, &r.Required, &r.SentTo)
}

func (r AuditRecord) newRow() newRow {
	return newRow{table: "audit", columns: auditColumns, values: []any{
		r.ID, int64(r.At), r.Kind, r.Outcome, r.ClientID, r.Method, r.AMR, r.ACR, r.Sub, r.Address, r.Detail, r.Actor,
		r.Person, r.Sealed, r.Required, r.SentTo,
	}}
}

// AddAuditRecord stores a record by itself, outside any other write's transaction. It does nothing if a record with
// that id exists.
func (s *Store) AddAuditRecord(ctx context.Context, r AuditRecord) error {
	add := insert(r)
	add.sql += ` ON CONFLICT (id) DO NOTHING`
	_, err := s.requests.exec(ctx, add)
	if p, isPostgres := s.db.(*postgres); isPostgres && hasCode(err, insufficientPrivilege) {
		// `op check` would ask for all that a replica needs, which is too much for a role that only reads the trail.
		if role, roleErr := p.role(ctx); roleErr == nil {
			return errors.New(role.lacks("the right to add an audit record", "GRANT SELECT, INSERT ON audit TO "+role.name))
		}
	}
	return wrap("adding an audit record", err)
}

// AuditRecord returns one record, with its sealed part.
func (s *Store) AuditRecord(ctx context.Context, id string) (AuditRecord, error) {
	var r AuditRecord
	err := queryRow(ctx, s.db, stmt(`SELECT `+auditColumns+` FROM audit WHERE id = $1`, id), r.fields()...)
	return r, wrap("reading an audit record", err)
}

// An AuditFilter selects audit records. A field that is zero does not restrict the selection.
type AuditFilter struct {
	// Since is included, and Until is not.
	Since, Until Millis
	ID           string
	Kind         string
	ClientID     string
	Outcome      string
	Method       string
	Address      string
	// Sub selects the records that have it, and with them those whose Required is RequiredSub or whose Person is SubHolder.
	Sub                    string
	RequiredSub, SubHolder []byte
	// These three select the records whose Person is in People, those whose
	// Required or SentTo is in Intended, and those whose ID is in Attempts.
	People, Intended [][]byte
	Attempts         []string
	// Whole also reads each record's hashes and Sealed, which can be large.
	Whole bool
}

func (f AuditFilter) conditions() conditions {
	var c conditions
	c.add(f.Since != 0, "at >=", int64(f.Since))
	c.add(f.Until != 0, "at <", int64(f.Until))
	c.add(f.ID != "", "id =", f.ID)
	c.add(f.Kind != "", "kind =", f.Kind)
	c.add(f.ClientID != "", "client_id =", f.ClientID)
	c.add(f.Outcome != "", "outcome =", f.Outcome)
	c.add(f.Method != "", "method =", f.Method)
	c.add(f.Address != "", "address =", f.Address)
	if f.Sub != "" {
		first := len(c.clauses)
		c.add(true, "sub =", f.Sub)
		c.add(f.RequiredSub != nil, "required =", f.RequiredSub)
		c.add(f.SubHolder != nil, "person =", f.SubHolder)
		c.joinWithOr(first)
	}
	if len(f.People)+len(f.Intended)+len(f.Attempts) > 0 {
		addPersonCondition(&c, f.People, f.Intended, f.Attempts)
	}
	return c
}

// EachAuditRecord streams the records that match, oldest first. each must not use the store.
func (s *Store) EachAuditRecord(ctx context.Context, f AuditFilter, each func(AuditRecord) error) error {
	c := f.conditions()
	columns, fields := plainAuditColumns, (*AuditRecord).plainFields
	if f.Whole {
		columns, fields = auditColumns, (*AuditRecord).fields
	}
	query := stmt(`SELECT `+columns+` FROM audit`+c.where()+` ORDER BY at, id`, c.args...)
	return wrap("listing audit records", s.db.query(ctx, query, func(row scanner) error {
		var r AuditRecord
		if err := row.Scan(fields(&r)...); err != nil {
			return err
		}
		return each(r)
	}))
}

// PeopleWithSub returns the person hashes of the records that have sub.
func (s *Store) PeopleWithSub(ctx context.Context, sub string) ([][]byte, error) {
	var people [][]byte
	query := stmt(`SELECT DISTINCT person FROM audit WHERE sub = $1 AND person IS NOT NULL`, sub)
	err := s.db.query(ctx, query, func(row scanner) error {
		people = append(people, nil)
		return row.Scan(&people[len(people)-1])
	})
	return people, wrap("finding a person", err)
}

// DeleteAuditRecords deletes the records with these ids.
//
// Deprecated: Use Erase, which leaves a record of the erasure.
func (s *Store) DeleteAuditRecords(ctx context.Context, ids []string) error {
	var c conditions
	addInCondition(&c, true, "id", ids)
	_, err := s.db.exec(ctx, stmt(`DELETE FROM audit`+c.where(), c.args...))
	return wrap("erasing audit records", err)
}
