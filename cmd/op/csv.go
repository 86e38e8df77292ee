package main

import (
	"encoding/csv"
	"regexp"
)

var (
	// formulaStart matches where a spreadsheet could take what follows for a formula: at the start of the text, and after
	// a semicolon, which is what a spreadsheet with Nordic settings splits a line at. It also matches before an apostrophe,
	// so that two texts never come out the same.
	formulaStart = regexp.MustCompile(`(^|;)([" ]*[-=+@'])`)
	// numberOrDate matches a text that a spreadsheet would convert, such as 0180, 1e5 or 3-4.
	numberOrDate = regexp.MustCompile(`^[0-9.][-+0-9.,:/eE%]*$`)
	// plainInteger matches the numbers that a spreadsheet shows as they were written.
	plainInteger = regexp.MustCompile(`^[1-9][0-9]{0,10}$`)
)

// spreadsheetText returns a CSV cell that a spreadsheet neither runs nor converts. It puts an apostrophe where that is needed.
func spreadsheetText(text string) string {
	text = escapeForTerminal(text)
	if numberOrDate.MatchString(text) && !plainInteger.MatchString(text) {
		return "'" + text
	}
	return formulaStart.ReplaceAllString(text, "$1'$2")
}

// printCSV prints rows as RFC 4180 says. The caller passes users' text through spreadsheetText.
func (p *program) printCSV(rows [][]string) error {
	w := csv.NewWriter(p.out)
	w.UseCRLF = true
	return w.WriteAll(rows)
}
