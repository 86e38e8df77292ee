package settings

import "strings"

// FileChecks tell whether the files that some settings name can be used. They are safe for concurrent use.
type FileChecks []fileCheck

type fileCheck struct {
	section *Section
	key     string
	fault   func() error
}

// AddFileCheck is for a setting whose files can be mended while the program runs. fault returns why they cannot be used,
// or nil. Err reports a fault like any other Problem, unless the check has been taken.
func (s *Section) AddFileCheck(key string, fault func() error) {
	s.doc.fileChecks = append(s.doc.fileChecks, fileCheck{s, key, fault})
}

// TakeFileChecks returns the checks that have been added, in any section, since it was last called.
// The caller must then see to it that nothing uses a faulty file.
func (s *Section) TakeFileChecks() FileChecks {
	checks := s.doc.fileChecks
	s.doc.fileChecks = nil
	return checks
}

// Err returns the Problems of the files that cannot be used just now, or nil.
func (checks FileChecks) Err() error {
	var problems Problems
	for _, check := range checks {
		if problem, faulty := check.run(); faulty {
			problems = append(problems, problem)
		}
	}
	if problems == nil {
		return nil
	}
	return problems
}

func (c fileCheck) run() (problem Problem, faulty bool) {
	err := c.fault()
	if err == nil {
		return Problem{}, false
	}
	s := c.section
	return Problem{s.doc.file, s.lineOf(c.key), s.name(c.key), strings.ReplaceAll(err.Error(), "\n", "; also, ")}, true
}
