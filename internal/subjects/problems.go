package subjects

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxProblems is how many problems one import reports.
const maxProblems = 20

// A problem is what is wrong with one line of a file. It never quotes a number or a sub.
type problem struct {
	line int
	text string
}

type problems []problem

func (p *problems) add(line int, format string, args ...any) {
	if !p.isFull() {
		*p = append(*p, problem{line, fmt.Sprintf(format, args...)})
	}
}

func (p problems) isFull() bool { return len(p) == maxProblems }

// err lists the problems by line. It returns nil if there are none.
func (p problems) err() error {
	if len(p) == 0 {
		return nil
	}
	slices.SortStableFunc(p, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	lines := []string{"nothing was imported"}
	for _, one := range p {
		lines = append(lines, fmt.Sprintf("line %d: %s", one.line, one.text))
	}
	if p.isFull() {
		lines = append(lines, "there may be more problems than these")
	}
	return errors.New(strings.Join(lines, "\n"))
}
