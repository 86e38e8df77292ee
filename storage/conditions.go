package storage

import (
	"strconv"
	"strings"
)

// placeholder returns the placeholder for a statement's nth argument.
func placeholder(n int) string { return "$" + strconv.Itoa(n) }

// conditions builds a WHERE clause from those parts of a filter that apply.
type conditions struct {
	clauses []string
	args    []any
}

// add appends a clause such as "at >= $1", if applies is true.
func (c *conditions) add(applies bool, comparison string, value any) {
	if applies {
		c.args = append(c.args, value)
		c.clauses = append(c.clauses, comparison+" "+placeholder(len(c.args)))
	}
}

// addInCondition appends the clause "column IN (values)" to c, if applies is true.
func addInCondition[T any](c *conditions, applies bool, column string, values []T) {
	if !applies {
		return
	}
	// NULL matches no row, and keeps the SQL valid when there are no values.
	placeholders := []string{"NULL"}
	for _, value := range values {
		c.args = append(c.args, value)
		placeholders = append(placeholders, placeholder(len(c.args)))
	}
	c.clauses = append(c.clauses, column+" IN ("+strings.Join(placeholders, ", ")+")")
}

func (c *conditions) where() string {
	if c.clauses == nil {
		return ""
	}
	return " WHERE " + strings.Join(c.clauses, " AND ")
}
