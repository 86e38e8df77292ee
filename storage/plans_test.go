package storage

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
)

// Postgres keeps the plan of a prepared statement after its fifth run. The test makes those plans while the table is
// tiny, fills the table, and then asks which plans are in use.
func TestPlansStayOnAnIndexWhenTheTableGrows(t *testing.T) {
	directAndPooled(t, func(t *testing.T, database string, route func() string) {
		assert.Check(t, open(t, database).Migrate(t.Context(), nil))
		const addLogins = `INSERT INTO logins (id, client_id, stage, revision, expires_at, sealed, lease_id)
			SELECT n, 'shop', 'waiting', 1, 0, repeat('x', 1500)::bytea, %s FROM generate_series(%d, %d) AS n`
		execAsAdmin(t, database,
			// Autovacuum would analyze the table again, and so have the plans made anew.
			`ALTER TABLE logins SET (autovacuum_enabled = off)`,
			fmt.Sprintf(addLogins, `'mine'`, 1, 3),
			`INSERT INTO leases VALUES ('mine', 2)`,
			`ANALYZE logins, leases`)

		// With one connection, every statement meets the same prepared statements. Behind PgBouncer they are unnamed,
		// so each run is planned anew, under settings that are local to its transaction.
		s := open(t, changeURL(route(), func(u *url.URL) {
			u.RawQuery = strings.TrimPrefix(u.RawQuery+"&pool_max_conns=1", "&")
		}))
		queries := []struct {
			statement
			// wants is text that the plan must have.
			wants string
		}{
			{stmt(selectLeasedLogins, "mine"), "Index Cond: (lease_id ="},
			{stmt(selectLostLeases, int64(1)), "logins_lease"},
			{stmt(selectLoginByID, "1"), "Index Cond: (id ="},
		}
		for _, q := range queries {
			medianTime(t, s, q.statement)
		}
		execAsAdmin(t, database, fmt.Sprintf(addLogins, `''`, 4, 3003))

		for _, q := range queries {
			took := medianTime(t, s, q.statement)
			plan := planInUse(t, s, q.statement)
			t.Logf("%v at the median:\n%s", took, plan)
			if strings.Contains(plan, "Seq Scan on logins") || !strings.Contains(plan, q.wants) {
				t.Errorf("the plan reads the whole table, or lacks %q: %s", q.wants, q.sql)
			}
		}
	})
}

// medianTime runs a query many times.
func medianTime(t *testing.T, s *Store, query statement) time.Duration {
	times := make([]time.Duration, 51)
	for i := range times {
		began := time.Now()
		assert.Must(s.db.exec(t.Context(), query))
		times[i] = time.Since(began)
	}
	slices.Sort(times)
	return times[len(times)/2]
}

// planInUse explains the prepared statement that the store's connection has for a query with one argument.
// If there is none, it explains the query itself.
func planInUse(t *testing.T, s *Store, query statement) string {
	prepared := assert.Must(queryStrings(t.Context(), s.db, `SELECT name FROM pg_prepared_statements WHERE statement = $1`, query.sql))
	argument := fmt.Sprintf("'%v'", query.args[0])
	explain := "EXPLAIN " + strings.ReplaceAll(query.sql, "$1", argument)
	if len(prepared) > 0 {
		explain = "EXPLAIN EXECUTE " + quoted(prepared[0]) + "(" + argument + ")"
	} else if strings.HasSuffix(t.Name(), "/direct") {
		t.Fatalf("the query is not prepared: %s", query.sql)
	}
	return strings.Join(assert.Must(queryStrings(t.Context(), s.db, explain)), "\n")
}
