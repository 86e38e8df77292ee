package storage

import (
	"strconv"
	"strings"
)

// A newRow is values for a table's columns, which each engine can add in its own way.
type newRow struct {
	table, columns string
	values         []any
}

// A Write is a row that is added in the same transaction as a login's step.
type Write interface {
	newRow() newRow
}

func insert(w Write) statement {
	r := w.newRow()
	return statement{r.into() + " VALUES (" + r.placeholders(0) + ")", r.values}
}

func (r newRow) into() string { return "INSERT INTO " + r.table + " (" + r.columns + ")" }

// placeholders numbers the values, after those that the statement has already.
func (r newRow) placeholders(after int) string {
	numbers := make([]string, len(r.values))
	for i := range numbers {
		numbers[i] = "$" + strconv.Itoa(after+i+1)
	}
	return strings.Join(numbers, ", ")
}
