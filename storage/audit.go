package storage

import (
	"context"
	"fmt"
	"strings"
)

// An AuditRecord is one finished login, or one change by an operator or the schedule.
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
	Person   []byte
	Sealed   []byte
}

const auditColumns = `id, at, kind, outcome, client_id, method, amr, acr, sub, address, detail`

func (r *AuditRecord) fields() []any {
	return []any{&r.ID, (*int64)(&r.At), &r.Kind, &r.Outcome, &r.ClientID, &r.Method, &r.AMR, &r.ACR, &r.Sub, &r.Address, &r.Detail}
}

func (r AuditRecord) newRow() newRow {
	return newRow{"audit", auditColumns + ", person, sealed", []any{
		r.ID, int64(r.At), r.Kind, r.Outcome, r.ClientID, r.Method, r.AMR, r.ACR, r.Sub, r.Address, r.Detail, r.Person, r.Sealed,
	}}
}

// AuditRecord returns one record, with its sealed part.
func (s *Store) AuditRecord(ctx context.Context, id string) (AuditRecord, error) {
	var r AuditRecord
	err := queryRow(ctx, s.db, stmt(`SELECT `+auditColumns+`, person, sealed FROM audit WHERE id = $1`, id),
		append(r.fields(), &r.Person, &r.Sealed)...)
	return r, wrap("reading an audit record", err)
}

// An AuditFilter picks records. A zero field picks all.
type AuditFilter struct {
	// Since is included, and Until is not.
	Since, Until Millis
	ClientID     string
	Outcome      string
	Sub          string
	// People picks the records of any of these person hashes.
	People [][]byte
}

// EachAuditRecord streams the records that match, oldest first, without their Person and Sealed.
// each must not use the store.
func (s *Store) EachAuditRecord(ctx context.Context, f AuditFilter, each func(AuditRecord) error) error {
	conditions, args := []string{"1 = 1"}, []any{}
	where := func(applies bool, comparison string, value any) {
		if applies {
			args = append(args, value)
			conditions = append(conditions, fmt.Sprintf("%s $%d", comparison, len(args)))
		}
	}
	where(f.Since != 0, "at >=", int64(f.Since))
	where(f.Until != 0, "at <", int64(f.Until))
	where(f.ClientID != "", "client_id =", f.ClientID)
	where(f.Outcome != "", "outcome =", f.Outcome)
	where(f.Sub != "", "sub =", f.Sub)
	if len(f.People) > 0 {
		marks := make([]string, len(f.People))
		for i, person := range f.People {
			args = append(args, person)
			marks[i] = fmt.Sprintf("$%d", len(args))
		}
		conditions = append(conditions, "person IN ("+strings.Join(marks, ", ")+")")
	}
	sql := `SELECT ` + auditColumns + ` FROM audit WHERE ` + strings.Join(conditions, " AND ") + ` ORDER BY at, id`
	return wrap("listing audit records", s.db.query(ctx, stmt(sql, args...), func(row scanner) error {
		var r AuditRecord
		if err := row.Scan(r.fields()...); err != nil {
			return err
		}
		return each(r)
	}))
}

// PeopleWithSub returns the person hashes of the records that have sub.
func (s *Store) PeopleWithSub(ctx context.Context, sub string) ([][]byte, error) {
	var people [][]byte
	err := s.db.query(ctx, stmt(`SELECT DISTINCT person FROM audit WHERE sub = $1 AND person IS NOT NULL`, sub), func(row scanner) error {
		people = append(people, nil)
		return row.Scan(&people[len(people)-1])
	})
	return people, wrap("finding a person", err)
}

// ErasePerson deletes a person's audit records, logins and sessions, and adds note, all or nothing.
func (s *Store) ErasePerson(ctx context.Context, person []byte, note AuditRecord) error {
	_, err := s.db.guarded(ctx, insert(note), []statement{
		stmt(`DELETE FROM audit WHERE person = $1`, person),
		stmt(`DELETE FROM logins WHERE person = $1`, person),
		stmt(`DELETE FROM tickets WHERE person = $1`, person),
	})
	return wrap("erasing a person", err)
}
