package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

// plain escapes whatever a terminal would act on or hide: control characters, direction marks and broken UTF-8.
func plain(text string) string {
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

// line prints one line, whatever its arguments hold.
func (p *program) line(format string, args ...any) {
	fmt.Fprintln(p.out, plain(fmt.Sprintf(format, args...)))
}

// note prints what is no part of the result, and so goes to standard error.
func note(text string) { fmt.Fprintln(os.Stderr, text) }

// table prints rows in aligned columns.
func (p *program) table(rows [][]string) {
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = plain(cell)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	w.Flush()
}

// print prints value under --json, and otherwise calls text.
func (p *program) print(value any, text func()) error {
	if !p.asJSON {
		text()
		return nil
	}
	return p.json(value, "  ")
}

// json prints value, on one line if indent is empty. Like plain, it leaves nothing for a terminal to act on.
func (p *program) json(value any, indent string) error {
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

// fields prints each value in the JSON of value beside its name, in order. Nested names are joined by dots.
func (p *program) fields(value any) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the result: %w", err)
	}
	decoder := json.NewDecoder(strings.NewReader(string(encoded)))
	decoder.UseNumber()
	rows, err := flatten(decoder, "")
	p.table(rows)
	return err
}

func flatten(decoder *json.Decoder, name string) (rows [][]string, err error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	}
	opening, nested := token.(json.Delim)
	if !nested {
		return [][]string{{name, fmt.Sprint(token)}}, nil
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

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
