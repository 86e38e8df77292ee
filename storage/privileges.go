package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The major versions of Postgres that are tested.
const (
	oldestPostgres = 14
	newestPostgres = 18
)

var allPrivileges = []string{"SELECT", "INSERT", "UPDATE", "DELETE"}

// reducedPrivileges lists the tables on which a role needs less than allPrivileges. serving is what `op serve` needs
// once the database is set up. commands is what the first start and the other commands need besides.
var reducedPrivileges = map[string]struct{ serving, commands []string }{
	versionTable:   {[]string{"SELECT"}, nil},
	"shared":       {[]string{"SELECT", "UPDATE"}, nil},
	"data_keys":    {[]string{"SELECT"}, []string{"INSERT", "UPDATE"}},
	"secrets":      {[]string{"SELECT", "INSERT", "UPDATE"}, nil},
	"clients":      {[]string{"SELECT"}, []string{"INSERT", "UPDATE", "DELETE"}},
	"order_totals": {[]string{"SELECT", "INSERT", "UPDATE"}, nil},
	"redemptions":  {[]string{"SELECT", "INSERT", "DELETE"}, nil},
	"positions":    {nil, []string{"SELECT", "INSERT", "UPDATE"}},
	"audit":        {[]string{"SELECT", "INSERT", "DELETE"}, []string{"UPDATE"}},

	"imported_subjects": {[]string{"SELECT"}, []string{"INSERT", "UPDATE", "DELETE"}},
}

// A Shortfall is a problem with the database's set-up, such as a missing privilege or an unsupported version.
type Shortfall struct {
	// Serious means that `op serve` cannot do all of its work.
	Serious bool
	// Detail says what is lacking, and the fix.
	Detail string
}

// Shortfalls checks the version of Postgres and every privilege that the role needs. For SQLite, it checks that the
// file can be written. It changes nothing.
func (s *Store) Shortfalls(ctx context.Context) ([]Shortfall, error) {
	p, ok := s.db.(*postgres)
	if !ok {
		return s.db.(*sqlite).shortfalls(ctx), nil
	}
	var found []Shortfall
	major, _, _ := strings.Cut(p.version, ".")
	if n, err := strconv.Atoi(major); err == nil && n < oldestPostgres {
		detail := fmt.Sprintf("Postgres %d is not supported; use a version from %d to %d", n, oldestPostgres, newestPostgres)
		found = append(found, Shortfall{false, detail})
	}
	role, err := p.role(ctx)
	if err != nil {
		return nil, err
	}
	// Without the right to read it, the version is unknown. The grant for that is named below.
	schema, err := s.Schema(ctx)
	switch {
	case hasCode(err, insufficientPrivilege):
	case err != nil:
		return nil, err
	case schema.Current < schema.Latest:
		if err := role.mayMigrate(ctx); err != nil {
			return append(found, Shortfall{true, err.Error()}), nil //nolint:nilerr // the error is the finding
		}
	}
	serving, commands, err := role.missingGrants(ctx)
	if len(serving) > 0 {
		found = append(found, Shortfall{true, role.lacks("rights that `op serve` needs", serving...)})
	}
	if len(commands) > 0 {
		detail := role.lacks("rights that the first start, `op clients`, `op subjects`, `op audit` or `op keys reseal` needs", commands...)
		found = append(found, Shortfall{false, detail})
	}
	return found, err
}

// A role is the Postgres role that we are connected as. name and schema are already quoted for use in SQL.
type role struct {
	db   *postgres
	name string
	// schema is the first one on the search path that exists, or "".
	schema            string
	mayUse, mayCreate bool
}

func (p *postgres) role(ctx context.Context) (*role, error) {
	r := &role{db: p}
	if err := queryRow(ctx, p, stmt(`SELECT quote_ident(current_user)`), &r.name); err != nil {
		return nil, wrap("reading the role", err)
	}
	// current_schema() is not enough: it skips schemas that the role may not use, and the advice must name that schema.
	err := queryRow(ctx, p, stmt(`
		SELECT quote_ident(nspname), has_schema_privilege(n.oid, 'USAGE'), has_schema_privilege(n.oid, 'CREATE')
		FROM unnest(string_to_array(current_setting('search_path'), ',')) WITH ORDINALITY AS path (entry, place)
		JOIN pg_namespace n ON nspname = replace(btrim(entry, ' "'), '$user', current_user) OR nspname = current_schema()
		ORDER BY nspname = current_schema() DESC NULLS LAST, place LIMIT 1`), &r.schema, &r.mayUse, &r.mayCreate)
	if errors.Is(err, ErrNotFound) {
		err = nil
	}
	return r, wrap("reading the role's rights", err)
}

// lacks returns a message that says what the role lacks, and which statements fix that.
func (r *role) lacks(what string, fixes ...string) string {
	return fmt.Sprintf("the role %s lacks %s; as an administrator of this database, run: %s", r.name, what, strings.Join(fixes, "; "))
}

// mayMigrate fails, with the grant that is missing, unless the role can make tables and change those that exist.
func (r *role) mayMigrate(ctx context.Context) error {
	switch {
	case r.schema == "":
		fix := "CREATE SCHEMA " + r.name + " AUTHORIZATION " + r.name
		return errors.New(r.lacks("a schema for its tables, since none on its search_path exists", fix) + "; or correct search_path")
	case !r.mayUse:
		fix := "GRANT USAGE, CREATE ON SCHEMA " + r.schema + " TO " + r.name
		return errors.New(r.lacks("the right to use the schema "+r.schema, fix))
	case !r.mayCreate:
		fix := "GRANT CREATE ON SCHEMA " + r.schema + " TO " + r.name
		return errors.New(r.lacks("the right to create tables in the schema "+r.schema, fix))
	}
	tables, err := ownTables(ctx, latestVersion())
	if err != nil {
		return err
	}
	foreign, err := queryStrings(ctx, r.db, `SELECT format('ALTER TABLE %I OWNER TO %I', name, current_user)
		FROM unnest($1::text[]) AS name JOIN pg_class ON oid = to_regclass(name) WHERE NOT pg_has_role(relowner, 'USAGE')`,
		append(tables, versionTable))
	if len(foreign) > 0 {
		advice := r.lacks("ownership of the tables, which a migration needs", foreign...)
		return errors.New(advice + "; or run `op migrate` as their owner")
	}
	return err
}

// missingGrants returns the GRANT statements that the role needs for `op serve`, and those for the other commands.
func (r *role) missingGrants(ctx context.Context) (serving, commands []string, err error) {
	tables, err := ownTables(ctx, latestVersion())
	if err != nil {
		return nil, nil, err
	}
	for _, table := range append(tables, versionTable) {
		// For a table that does not exist yet the condition is NULL, so no privilege is reported as missing.
		missing, err := queryStrings(ctx, r.db,
			`SELECT wanted FROM unnest($2::text[]) AS wanted WHERE NOT has_table_privilege(to_regclass($1), wanted)`,
			table, allPrivileges)
		if err != nil {
			return nil, nil, err
		}
		grant := func(grants, needed []string) []string {
			needed = slices.DeleteFunc(slices.Clone(needed), func(right string) bool { return !slices.Contains(missing, right) })
			if len(needed) == 0 {
				return grants
			}
			return append(grants, "GRANT "+strings.Join(needed, ", ")+" ON "+table+" TO "+r.name)
		}
		needs, fewer := reducedPrivileges[table]
		if !fewer {
			needs.serving = allPrivileges
		}
		serving = grant(serving, needs.serving)
		commands = grant(commands, needs.commands)
	}
	return serving, commands, nil
}
