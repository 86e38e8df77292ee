package storage

import (
	"strconv"
	"strings"
)

// A newRow is a row to insert. It is kept apart from any SQL, because the engines insert it in different ways.
type newRow struct {
	table, columns string
	values         []any
	// onConflict, if set, is the clause that says what to do if the row is there already.
	onConflict string
}

// A Write is a row that SaveLogin inserts in the same transaction as the login: an AuditRecord, an Order, a Redemption,
// a Ticket or a SessionClient. A Ticket or a SessionClient replaces the row that has its id.
type Write interface {
	newRow() newRow
}

func insert(w Write) statement {
	r := w.newRow()
	return statement{r.into() + " VALUES (" + r.placeholders(0) + ")" + r.onConflict, r.values}
}

func (r newRow) into() string { return "INSERT INTO " + r.table + " (" + r.columns + ")" }

// placeholders returns one placeholder for each value. after is the number of arguments that come before them.
func (r newRow) placeholders(after int) string {
	numbers := make([]string, len(r.values))
	for i := range numbers {
		numbers[i] = "$" + strconv.Itoa(after+i+1)
	}
	return strings.Join(numbers, ", ")
}
