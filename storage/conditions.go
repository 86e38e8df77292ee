package storage

import (
	"strconv"
	"strings"
)

func mark(n int) string { return "$" + strconv.Itoa(n) }

// conditions builds a WHERE clause from those parts of a filter that apply.
type conditions struct {
	clauses []string
	args    []any
}

func (c *conditions) add(applies bool, comparison string, value any) {
	if applies {
		c.args = append(c.args, value)
		c.clauses = append(c.clauses, comparison+" "+mark(len(c.args)))
	}
}

func among[T any](c *conditions, applies bool, column string, values []T) {
	if !applies {
		return
	}
	// NULL equals nothing, and keeps an empty list well-formed.
	marks := []string{"NULL"}
	for _, value := range values {
		c.args = append(c.args, value)
		marks = append(marks, mark(len(c.args)))
	}
	c.clauses = append(c.clauses, column+" IN ("+strings.Join(marks, ", ")+")")
}

func (c *conditions) where() string {
	if c.clauses == nil {
		return ""
	}
	return " WHERE " + strings.Join(c.clauses, " AND ")
}
