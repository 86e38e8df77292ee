package storage

import (
	"context"
	"strings"
)

// addPersonCondition appends a clause that selects one person's audit records. The arguments are those of an AuditFilter.
func addPersonCondition(c *conditions, people, intended [][]byte, attempts []string) {
	first := len(c.clauses)
	addInCondition(c, true, "person", people)
	addInCondition(c, len(intended) > 0, "required", intended)
	addInCondition(c, len(intended) > 0, "sent_to", intended)
	addInCondition(c, len(attempts) > 0, "id", attempts)
	c.joinWithOr(first)
}

// joinWithOr replaces the clauses from the index first on by one that holds if any of them does.
func (c *conditions) joinWithOr(first int) {
	either := "(" + strings.Join(c.clauses[first:], " OR ") + ")"
	c.clauses = append(c.clauses[:first], either)
}

// SubsOf returns the subs in the audit records of these people.
func (s *Store) SubsOf(ctx context.Context, people [][]byte) ([]string, error) {
	var c conditions
	addInCondition(&c, true, "person", people)
	subs, err := queryAll(ctx, s.db, stmt(`SELECT DISTINCT sub FROM audit`+c.where()+` AND sub <> ''`, c.args...), oneColumn[string])
	return subs, wrap("finding a person", err)
}

// PushAddressesOf returns the SentTo of these people's successful logins. It leaves out an
// address that someone else has logged in with too, since a push to it could be for either.
func (s *Store) PushAddressesOf(ctx context.Context, people [][]byte) ([][]byte, error) {
	var c conditions
	addInCondition(&c, true, "person", people)
	query := stmt(`
		SELECT sent_to FROM audit
		WHERE outcome = 'success' AND sent_to IN (SELECT sent_to FROM audit`+c.where()+` AND outcome = 'success')
		GROUP BY sent_to HAVING count(DISTINCT person) = 1`, c.args...)
	addresses, err := queryAll(ctx, s.db, query, oneColumn[[]byte])
	return addresses, wrap("finding a person", err)
}

// PeopleReachedAt returns the person hashes of the successful logins whose SentTo is address.
func (s *Store) PeopleReachedAt(ctx context.Context, address []byte) ([][]byte, error) {
	query := stmt(`SELECT DISTINCT person FROM audit WHERE sent_to = $1 AND outcome = 'success' AND person IS NOT NULL`, address)
	people, err := queryAll(ctx, s.db, query, oneColumn[[]byte])
	return people, wrap("finding a person", err)
}

// oneColumn is for queryAll, when each row has a single value.
func oneColumn[T any](value *T) []any { return []any{value} }
