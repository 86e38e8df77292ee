package main

import (
	"bufio"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestFieldsThatDifferLookDifferent(t *testing.T) {
	for value, want := range map[string]string{
		"C:\\new":       `text  C:\new`,
		"C:\new":        "text  | C:\n      | ew",
		"a\r\n\nsub  b": "text  | a\\x0d\n      | \n      | sub  b",
		"C:\\temp":      `text  C:\temp`,
		"C:\temp":       `text  C:\x09emp`,
		`C:\x09emp`:     `text  C:\\x09emp`,
		"C:\\\temp":     `text  C:\\\x09emp`,
		"a\u202eb":      `text  a\u202eb`,
		`a\u202eb`:      `text  a\\u202eb`,
		`\\host\users`:  `text  \\host\users`,
	} {
		var printed strings.Builder
		p := &program{out: bufio.NewWriter(&printed)}
		assert.Check(t, p.printFields(map[string]string{"text": value}))
		assert.Check(t, p.out.Flush())
		assert.Same(t, value, printed.String(), want+"\n")
	}
}
