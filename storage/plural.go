package storage

import (
	"strconv"

	"github.com/jackc/pgx/v5"
)

// pluralOf returns a form of sql that does the work of many such statements on Postgres, or "". Starting a statement
// costs more than finding its row, and every waiting page sends these. A plural takes an array for each
// argument. Each row that it touches gives the singular's columns, and then the place of its arguments.
func pluralOf(sql string) string {
	switch sql {
	case selectLogin:
		// LIMIT keeps the planner from making this a join, which could read the whole table.
		return `SELECT found.*, place::text FROM unnest($1::text[]) WITH ORDINALITY AS asked (login, place),
			LATERAL (SELECT ` + loginColumns + `, collect_at FROM logins WHERE id = login LIMIT 1) AS found`
	case moveCollect:
		// Of two that name one row, one wins, as if they ran in turn.
		return `UPDATE logins SET collect_at = moved FROM unnest($1::text[], $2::bigint[], $3::bigint[]) WITH ORDINALITY AS asked (login, was, moved, place)
			WHERE id = ANY ($1) AND id = login AND collect_at = was RETURNING place::text`
	}
	return ""
}

// A group is jobs that one statement serves.
type group []*job

// grouped puts the jobs that share a plural together, where the first of them stood.
func grouped(jobs []*job) (groups []group) {
	places := map[string]int{}
	for _, j := range jobs {
		if place, ok := places[j.sql]; ok {
			groups[place] = append(groups[place], j)
			continue
		}
		if pluralOf(j.sql) != "" {
			places[j.sql] = len(groups)
		}
		groups = append(groups, group{j})
	}
	return groups
}

func (g group) statement() statement {
	if len(g) == 1 {
		return g[0].statement
	}
	arrays := make([]any, len(g[0].args))
	for i, first := range g[0].args {
		// In some of its modes, pgx knows an array's type from Go's alone.
		if _, isText := first.(string); isText {
			arrays[i] = arrayOf[string](g, i)
		} else {
			arrays[i] = arrayOf[int64](g, i)
		}
	}
	return statement{pluralOf(g[0].sql), arrays}
}

func arrayOf[T any](g group, argument int) []T {
	array := make([]T, len(g))
	for place, j := range g {
		array[place], _ = j.args[argument].(T)
	}
	return array
}

// read gives each job its part of the answer.
func (g group) read(rows pgx.Rows) error {
	for _, j := range g {
		j.affected, j.err = 0, nil
	}
	if j := g[0]; len(g) == 1 {
		for rows.Next() {
			j.err = j.scan(rows)
		}
		j.affected = rows.CommandTag().RowsAffected()
		return rows.Err()
	}
	for rows.Next() {
		columns := rows.RawValues()
		place, err := strconv.Atoi(string(columns[len(columns)-1]))
		if err != nil {
			return err
		}
		j := g[place-1]
		j.affected, j.err = 1, rows.Scan(append(j.dest, nil)...)
	}
	return rows.Err()
}
