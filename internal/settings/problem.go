package settings

import (
	"fmt"
	"slices"
	"strings"
)

// A Problem is one fault in the file. Its Message says how to fix it.
type Problem struct {
	File    string
	Line    int
	Key     string
	Message string
}

func (p Problem) Error() string {
	if p.Key == "" {
		return fmt.Sprintf("%s line %d: %s", p.File, p.Line, p.Message)
	}
	return fmt.Sprintf("%s line %d: %s: %s", p.File, p.Line, p.Key, p.Message)
}

// Problems is every fault in a file, in the order of its lines.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}

// Problem records a fault in the value of key. Only the first for a key is
// kept, since later ones tend to follow from it.
func (s *Section) Problem(key, format string, args ...any) {
	s.problemAt(s.lineOf(key), key, fmt.Sprintf(format, args...))
}

func (s *Section) lineOf(key string) int {
	if e := s.find(key); e != nil {
		return e.line
	}
	return s.line
}

func (s *Section) problemAt(line int, key, message string) {
	name := s.name(key)
	// If the section itself is faulty and could not be read, its missing keys are only a consequence.
	sectionUnreadable := s.doc.faulty[s.path] && s.node.kind == empty
	if s.doc.faulty[name] || sectionUnreadable {
		return
	}
	if s.doc.faulty == nil {
		s.doc.faulty = map[string]bool{}
	}
	s.doc.faulty[name] = true
	s.doc.problems = append(s.doc.problems, Problem{s.doc.file, line, name, message})
}

// Err returns the Problems of the whole file, unknown keys included, or nil.
// Call it once everything has been read.
func (s *Section) Err() error {
	for _, check := range s.TakeFileChecks() {
		if problem, faulty := check.run(); faulty {
			check.section.Problem(check.key, "%s", problem.Message)
		}
	}
	for _, section := range s.doc.sections {
		section.reportUnknown()
	}
	if len(s.doc.problems) == 0 {
		return nil
	}
	problems := slices.Clone(s.doc.problems)
	slices.SortStableFunc(problems, func(a, b Problem) int { return a.Line - b.Line })
	return problems
}

func (s *Section) reportUnknown() {
	for _, e := range s.node.entries {
		if slices.Contains(s.known, e.key) {
			continue
		}
		// In {secret=abc} the value has become part of the key, and must not be shown.
		if end := strings.IndexAny(e.key, ":= "); end > 0 && e.value.kind == empty {
			s.problemAt(e.line, e.key[:end], "write a colon and a space between the key and its value")
		} else {
			s.Problem(e.key, "unknown setting; %s", Suggest(e.key, s.known))
		}
	}
}

// Suggest says which of the choices was probably meant, or else lists them.
func Suggest(typed string, choices []string) string {
	best := ""
	least := len(typed)/3 + 2
	for _, choice := range choices {
		if d := editDistance(strings.ToLower(typed), strings.ToLower(choice)); d < least {
			best, least = choice, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("did you mean %q?", best)
	case len(choices) == 0:
		return "remove it"
	}
	return "use one of: " + strings.Join(choices, ", ")
}

// editDistance returns the Levenshtein distance between a and b, counted in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			above := row[j+1]
			row[j+1] = min(diagonal, row[j]+1, above+1)
			diagonal = above
		}
	}
	return row[len(b)]
}
