package storage

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// An Erasure selects what is kept of one person.
type Erasure struct {
	// People, Intended and Attempts are as in an AuditFilter. If all are empty, nothing is selected.
	People, Intended [][]byte
	Attempts         []string
	// ClientIDs, unless it is empty, leaves all that belongs to other clients.
	ClientIDs []string
	// KeepSignatures leaves the audit records of what the person has signed.
	KeepSignatures bool
}

// Erased counts what an Erasure selects.
type Erased struct {
	// Records counts the audit records that go, and LoginRecords those of them that are about a login or a signature.
	Records, LoginRecords int64
	// Signatures counts the records of what the person has signed, whether they go or are kept.
	Signatures                     int64
	Logins, Sessions, ImportedSubs int64
}

// isSignature selects the audit records that hold a signature. Only a record with an approval has an amr.
const isSignature = `(kind = 'login' AND amr <> '' AND (detail LIKE 'signature%' OR detail LIKE 'approval%'))`

// records selects the person's audit records, with the signatures.
func (e Erasure) records() conditions {
	var c conditions
	addPersonCondition(&c, e.People, e.Intended, e.Attempts)
	addInCondition(&c, len(e.ClientIDs) > 0, "client_id", e.ClientIDs)
	return c
}

// recordsToDelete selects the person's audit records, without those that are kept.
func (e Erasure) recordsToDelete() conditions {
	c := e.records()
	if e.KeepSignatures {
		c.clauses = append(c.clauses, "NOT "+isSignature)
	}
	return c
}

// rows selects the person's rows in a table that has the columns person and client_id.
func (e Erasure) rows() conditions {
	var c conditions
	addInCondition(&c, true, "person", e.People)
	addInCondition(&c, len(e.ClientIDs) > 0, "client_id", e.ClientIDs)
	return c
}

// sessions selects the person's sessions. It leaves a group's session in which they have entered a client outside ClientIDs.
func (e Erasure) sessions() conditions {
	if len(e.ClientIDs) == 0 {
		return e.rows()
	}
	var c conditions
	addInCondition(&c, true, "person", e.People)
	var placeholders []string
	for _, id := range e.ClientIDs {
		c.args = append(c.args, id)
		placeholders = append(placeholders, placeholder(len(c.args)))
	}
	const entered = `SELECT 1 FROM session_clients AS entered WHERE session_id = tickets.id AND due_at = 0 AND entered.client_id`
	ofClients := `(client_id IN (%[1]s) OR EXISTS (` + entered + ` IN (%[1]s)) AND NOT EXISTS (` + entered + ` NOT IN (%[1]s)))`
	c.clauses = append(c.clauses, fmt.Sprintf(ofClients, strings.Join(placeholders, ", ")))
	return c
}

// CountErasure counts what Erase would delete now, and changes nothing.
func (s *Store) CountErasure(ctx context.Context, e Erasure) (Erased, error) {
	var erased Erased
	for _, part := range []struct {
		table string
		conditions
		also  string
		count *int64
	}{
		{"audit", e.recordsToDelete(), "", &erased.Records},
		{"audit", e.recordsToDelete(), ` AND kind = 'login'`, &erased.LoginRecords},
		{"audit", e.records(), ` AND ` + isSignature, &erased.Signatures},
		{"logins", e.rows(), "", &erased.Logins},
		{"tickets", e.sessions(), "", &erased.Sessions},
		{"imported_subjects", e.rows(), "", &erased.ImportedSubs},
	} {
		query := stmt(`SELECT count(*) FROM `+part.table+part.where()+part.also, part.args...)
		if err := queryRow(ctx, s.db, query, part.count); err != nil {
			return Erased{}, wrap("counting what is kept of a person", err)
		}
	}
	return erased, nil
}

// Erase deletes a person's audit records, logins, sessions and imported subs, and adds the notes, in one transaction.
// What a back-channel logout needs is kept until it has been delivered.
func (s *Store) Erase(ctx context.Context, e Erasure, note AuditRecord, moreNotes ...AuditRecord) error {
	rows, records := e.rows(), e.recordsToDelete()
	deleteLogins := stmt(`DELETE FROM logins`+rows.where(), rows.args...)
	// Logins are deleted twice: first so that no approval becomes a session, and then for those that a session has just given.
	statements := slices.Concat(
		[]statement{deleteLogins, markEnded(e.sessions())},
		finishEnding(rows),
		[]statement{
			deleteLogins,
			stmt(`DELETE FROM redemptions WHERE id IN (SELECT id FROM audit`+records.where()+`)`, records.args...),
			stmt(`DELETE FROM audit`+records.where(), records.args...),
			stmt(`DELETE FROM imported_subjects`+rows.where(), rows.args...),
		},
	)
	for _, more := range moreNotes {
		statements = append(statements, insert(more))
	}
	_, err := s.db.execGuarded(ctx, insert(note), statements)
	return wrap("erasing a person", err)
}

// ErasePerson is Erase for all that is stored under one hash of a person.
func (s *Store) ErasePerson(ctx context.Context, person []byte, note AuditRecord) error {
	return s.Erase(ctx, Erasure{People: [][]byte{person}}, note)
}
