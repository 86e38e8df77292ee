// Package subjectcsv reads a file of identity numbers and subs, as databases and spreadsheets save it.
// Its errors name a line, and never quote a number or a sub.
package subjectcsv

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"portvakt/upstream/nin"
)

const (
	// maxTitleLines is how far down the header is looked for.
	maxTitleLines = 100
	// maxRowBytes bounds the memory that a row takes, also if a quote is never closed.
	maxRowBytes = 1 << 20
)

// A Row is one person, and their sub.
type Row struct {
	Line   int
	Number nin.Number
	Sub    string
}

// A RowError is a row that cannot be used. The rows after it can still be read.
type RowError struct {
	Line  int
	Cause error
}

func (e *RowError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

// A Reader reads the rows below a file's header.
type Reader struct {
	lines  *lineReader
	csv    *csv.Reader
	header header
	// headerLine is the line after which csv began to read.
	headerLine     int
	defaultCountry string
}

// A header says how a file's cells are separated, and where each column stands. country is -1 if there is none.
type header struct {
	separator         rune
	width             int
	nin, sub, country int
}

// NewReader reads up to and including the header. country is that of each number whose row names none. If it is empty,
// the country follows from the number's form.
func NewReader(file io.Reader, country string) (*Reader, error) {
	defaultCountry, err := parseCountry(country)
	if err != nil {
		return nil, fmt.Errorf("--country: %w", err)
	}
	// Text that is not UTF-8 does no harm in other columns, and numbers and subs are ASCII.
	text := transform.NewReader(file, unicode.BOMOverride(unicode.UTF8.NewDecoder()))
	r := &Reader{lines: newLineReader(text), defaultCountry: defaultCountry}
	if err := r.readHeader(); err != nil {
		return nil, err
	}
	r.csv = newCSVReader(r.lines, r.header.separator)
	return r, nil
}

func newCSVReader(text io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	// Exports have quotes in cells that are not quoted, as in ="199001012385" or a nickname.
	reader.LazyQuotes = true
	// Trimming would take the tab of an empty cell too.
	reader.TrimLeadingSpace = separator != '\t'
	return reader
}

func (r *Reader) readHeader() error {
	for r.headerLine < maxTitleLines {
		line, err := r.lines.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		r.headerLine++
		r.lines.beginRow()
		if bytes.ContainsRune(line, 0) {
			return errors.New("the file is not CSV text; in a spreadsheet, save it as CSV UTF-8")
		}
		for _, separator := range ",;\t|" {
			// A line that is not CSV has no cells, and so is not the header.
			cells, _ := newCSVReader(bytes.NewReader(line), separator).Read()
			names := columnNames(cells)
			if !isHeader(names) {
				continue
			}
			for _, name := range []string{"nin", "sub", "country"} {
				if at := slices.Index(names, name); at >= 0 && slices.Contains(names[at+1:], name) {
					return fmt.Errorf("line %d: two columns are named %s; remove one", r.headerLine, name)
				}
			}
			r.header = header{separator, len(names), slices.Index(names, "nin"), slices.Index(names, "sub"), slices.Index(names, "country")}
			return nil
		}
	}
	return errors.New("the file has no header with the columns nin and sub; put a line such as nin,sub above the first row")
}

func columnNames(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = strings.ToLower(clean(cell))
	}
	return names
}

func isHeader(names []string) bool {
	return slices.Contains(names, "nin") && slices.Contains(names, "sub")
}

// Read returns the next row that is not empty. It fails with io.EOF at the end, and with a *RowError for a faulty row.
func (r *Reader) Read() (Row, error) {
	for {
		r.lines.beginRow()
		cells, err := r.csv.Read()
		if err != nil {
			return Row{}, err
		}
		names := columnNames(cells)
		if !slices.ContainsFunc(names, func(name string) bool { return name != "" }) || r.repeatsHeader(names) {
			continue
		}
		line, _ := r.csv.FieldPos(0)
		line += r.headerLine
		row, err := r.parse(cells)
		if err != nil {
			return Row{}, &RowError{line, err}
		}
		row.Line = line
		return row, nil
	}
}

// repeatsHeader is true of the header of a second export that was appended to the first.
func (r *Reader) repeatsHeader(names []string) bool {
	h := r.header
	return len(names) == h.width && names[h.nin] == "nin" && names[h.sub] == "sub" && slices.Index(names, "country") == h.country
}

func (r *Reader) parse(cells []string) (row Row, err error) {
	if err := r.checkShape(cells); err != nil {
		return row, err
	}
	cell := func(column int) string {
		if column < 0 || column >= len(cells) {
			return ""
		}
		return clean(cells[column])
	}
	country, err := parseCountry(cell(r.header.country))
	if err != nil {
		return row, err
	}
	if country == "" {
		country = r.defaultCountry
	}
	row.Number, err = parseNumber(cell(r.header.nin), country, time.Now())
	if err != nil {
		return row, err
	}
	row.Sub = cell(r.header.sub)
	return row, checkSub(row.Sub)
}

// checkShape refuses a row whose cells may not stand under their names, or that may have swallowed other rows.
func (r *Reader) checkShape(cells []string) error {
	separator := string(r.header.separator)
	extra := cells[min(len(cells), r.header.width):]
	if clean(strings.Join(extra, "")) != "" {
		if splitScientific.MatchString(strings.Join(cells, separator)) {
			return errRounded
		}
		return fmt.Errorf("it has more cells than the header; put quotes around a value that holds %q", separator)
	}
	for _, cell := range cells {
		_, laterLines, _ := strings.Cut(cell, "\n")
		if strings.Count(laterLines, separator) >= r.header.width-1 {
			return errors.New("a quote seems not to be closed, so that a cell holds the next row; close it, or leave that column out")
		}
	}
	return nil
}

// A lineReader gives a text with any line endings as lines that end in "\n", and bounds the size of a row.
// Each Read gives one line at most, so that a csv.Reader never reads beyond its present row.
type lineReader struct {
	scanner *bufio.Scanner
	unread  []byte
	// lines counts the lines so far. rowLine is the first line of the present row, and rowBytes its size so far.
	lines, rowLine, rowBytes int
}

func newLineReader(text io.Reader) *lineReader {
	scanner := bufio.NewScanner(text)
	scanner.Buffer(nil, maxRowBytes)
	scanner.Split(scanAnyLines)
	return &lineReader{scanner: scanner, rowLine: 1}
}

// scanAnyLines is like bufio.ScanLines, but a lone "\r" ends a line too, as it does in Excel's "CSV (Macintosh)".
func scanAnyLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	at := bytes.IndexAny(data, "\r\n")
	if at >= 0 && at+1 < len(data) && data[at] == '\r' && data[at+1] != '\n' {
		return at + 1, data[:at], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (l *lineReader) beginRow() {
	l.rowLine = l.lines + 1
	l.rowBytes = 0
}

func (l *lineReader) next() ([]byte, error) {
	scanned := l.scanner.Scan()
	l.rowBytes += len(l.scanner.Bytes())
	err := l.scanner.Err()
	switch {
	case errors.Is(err, bufio.ErrTooLong) || l.rowBytes > maxRowBytes:
		return nil, fmt.Errorf("line %d: the row is longer than 1 MiB; is a quote not closed, or is the file not CSV?", l.rowLine)
	case err != nil:
		return nil, fmt.Errorf("reading the file: %w", err)
	case !scanned:
		return nil, io.EOF
	}
	l.lines++
	return append(slices.Clip(l.scanner.Bytes()), '\n'), nil
}

func (l *lineReader) Read(into []byte) (n int, err error) {
	if len(l.unread) == 0 {
		l.unread, err = l.next()
	}
	n = copy(into, l.unread)
	l.unread = l.unread[n:]
	return n, err
}
