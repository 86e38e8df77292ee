package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

// escapeForTerminal escapes what a terminal would interpret or hide: control characters, direction marks and
// invalid UTF-8.
func escapeForTerminal(text string) string {
	var safe strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if strconv.IsGraphic(r) && r != utf8.RuneError {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return safe.String()
}

// printLine prints one formatted line. Newlines and control characters in the arguments are escaped.
func (p *program) printLine(format string, args ...any) {
	fmt.Fprintln(p.out, escapeForTerminal(fmt.Sprintf(format, args...)))
}

// printStderr prints a message to standard error, so that it does not mix with the command's result.
func printStderr(text string) { fmt.Fprintln(os.Stderr, text) }

// printTable prints rows in aligned columns.
func (p *program) printTable(rows [][]string) {
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = escapeForTerminal(cell)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	w.Flush()
}

// printResult prints value as JSON if --json was given. Otherwise it calls text, which prints the result for a
// person.
func (p *program) printResult(value any, text func()) error {
	if !p.asJSON {
		text()
		return nil
	}
	return p.printJSON(value, "  ")
}

// printJSON prints value as JSON, on one line if indent is empty. Characters that a terminal would interpret or
// hide are written as \u escapes.
func (p *program) printJSON(value any, indent string) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return fmt.Errorf("encoding the result: %w", err)
	}
	var safe []byte
	for _, r := range encoded.String() {
		if r == '\n' || strconv.IsGraphic(r) {
			safe = utf8.AppendRune(safe, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	_, err := p.out.Write(safe)
	return err
}

// printFields prints value as a table of its JSON fields and their values. The names of nested fields are joined
// by dots. A value of several lines is printed on as many, each behind a bar so that none can pass for a field.
func (p *program) printFields(value any) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the result: %w", err)
	}
	decoder := json.NewDecoder(strings.NewReader(string(encoded)))
	decoder.UseNumber()
	rows, err := flatten(decoder, "")
	p.printTable(rows)
	return err
}

// flatten reads one JSON value, and returns a row with the name and the value of each scalar in it.
func flatten(decoder *json.Decoder, name string) (rows [][]string, err error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	}
	opening, nested := token.(json.Delim)
	if !nested {
		return fieldRows(name, fmt.Sprint(token)), nil
	}
	for decoder.More() {
		inner := name
		if opening == '{' {
			key, err := decoder.Token()
			if err != nil {
				return nil, err
			}
			inner = strings.TrimPrefix(fmt.Sprint(name, ".", key), ".")
		}
		more, err := flatten(decoder, inner)
		if err != nil {
			return nil, err
		}
		rows = append(rows, more...)
	}
	_, err = decoder.Token()
	return rows, err
}

// fieldRows returns a row for each line of a field's value.
func fieldRows(name, value string) (rows [][]string) {
	if !strings.Contains(value, "\n") {
		return [][]string{{name, escapeLine(value)}}
	}
	for line := range strings.SplitSeq(value, "\n") {
		rows = append(rows, []string{name, "| " + escapeLine(line)})
		name = ""
	}
	return rows
}

// escapeOrHidden matches a run of backslashes, if what follows it looks like the rest of an escape or will be escaped.
var escapeOrHidden = regexp.MustCompile(`(\\+)(x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8}|[^\pL\pM\pN\pP\pS\p{Zs}])`)

// escapeLine escapes what a terminal would interpret or hide, such that no two lines look alike. It uses only numeric
// escapes, so a path such as C:\new or C:\temp is printed as it is. Backslashes are doubled only where they could be
// taken for the start of an escape.
func escapeLine(line string) string {
	var safe strings.Builder
	for _, r := range escapeOrHidden.ReplaceAllString(line, "$1$1$2") {
		switch {
		case strconv.IsGraphic(r):
			safe.WriteRune(r)
		case r < utf8.RuneSelf:
			fmt.Fprintf(&safe, `\x%02x`, r)
		default:
			safe.WriteString(escapeForTerminal(string(r)))
		}
	}
	return safe.String()
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
