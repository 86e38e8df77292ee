package settings

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"portvakt/internal/textfile"
)

// A document is the state that all Sections of one file share.
type document struct {
	file       string
	dir        string
	lookupEnv  func(string) (string, bool)
	sections   []*Section
	problems   Problems
	faulty     map[string]bool
	fileChecks FileChecks
	// fileTexts has what each ${file:PATH} gave. A file is read only once, since it may be a pipe.
	fileTexts map[string]string
}

func newDocument(file, dir string, lookupEnv func(string) (string, bool)) *document {
	return &document{file: file, dir: dir, lookupEnv: lookupEnv, fileTexts: map[string]string{}}
}

func (d *document) readFile(path string) (string, error) {
	if text, ok := d.fileTexts[path]; ok {
		return text, nil
	}
	text, err := textfile.Read(path)
	if err == nil {
		d.fileTexts[path] = text
	}
	return text, err
}

func (d *document) section(path string, line int, n *node) *Section {
	s := &Section{doc: d, path: path, line: line, node: n}
	d.sections = append(d.sections, s)
	return s
}

// A Section is one YAML mapping of settings. Its methods return no errors. They record a Problem and return the
// fallback value, so that one pass finds every mistake in the file.
type Section struct {
	doc   *document
	path  string
	line  int
	node  *node
	known []string
}

func (s *Section) name(key string) string {
	return strings.Trim(s.path+"."+key, ".")
}

func (s *Section) find(key string) *entry {
	for i := range s.node.entries {
		if s.node.entries[i].key == key {
			return &s.node.entries[i]
		}
	}
	return nil
}

// value marks key as known and returns what the file has for it.
func (s *Section) value(key string) *node {
	if !slices.Contains(s.known, key) {
		s.known = append(s.known, key)
	}
	if e := s.find(key); e != nil {
		return e.value
	}
	return &node{line: s.line}
}

// Has reports whether key is written in the section, even without a value.
func (s *Section) Has(key string) bool {
	s.value(key)
	return s.find(key) != nil
}

// IsSection reports whether key holds a group of settings.
func (s *Section) IsSection(key string) bool { return s.value(key).kind == mapping }

// Keys lists the section's keys in the order of the file.
func (s *Section) Keys() []string {
	keys := make([]string, len(s.node.entries))
	for i, e := range s.node.entries {
		keys[i] = e.key
	}
	return keys
}

// IgnoreRest accepts the keys not yet read, for a section that an earlier problem makes unreadable.
func (s *Section) IgnoreRest() {
	s.known = append(s.known, s.Keys()...)
}

// Section returns the group under key, which is empty if the key is absent. Call it once per key.
func (s *Section) Section(key string) *Section {
	n := s.value(key)
	line := s.line
	if e := s.find(key); e != nil {
		line = e.line
	}
	if n.kind != mapping && n.kind != empty {
		s.Problem(key, "expected settings under it, written as key: value")
		n = &node{}
	}
	return s.doc.section(s.name(key), line, n)
}

// Sections returns the groups listed under key.
func (s *Section) Sections(key string) []*Section {
	n := s.value(key)
	if n.kind != list && n.kind != empty {
		s.Problem(key, `expected a list, each item starting with "- "`)
	}
	var sections []*Section
	for i, item := range n.items {
		if item.kind != mapping {
			s.Problem(key, "item %d should hold settings written as key: value", i+1)
			continue
		}
		sections = append(sections, s.doc.section(fmt.Sprintf("%s[%d]", s.name(key), i), item.line, item))
	}
	return sections
}

// String returns the text of key, or fallback if the key is absent. A key that is present but has no value is a
// problem, so that a secret left empty by accident is never accepted.
func (s *Section) String(key, fallback string) string {
	if !s.Has(key) {
		return fallback
	}
	if text := s.text(key, s.value(key)); text != "" {
		return text
	}
	return fallback
}

// Required returns the text of key. what describes the value, for the message if it is missing.
func (s *Section) Required(key, what string) string {
	if !s.Has(key) {
		s.Problem(key, "missing; set it to %s", what)
	}
	return s.String(key, "")
}

// Strings returns the list under key. One value counts as a list of one.
func (s *Section) Strings(key string) []string {
	n := s.value(key)
	items := n.items
	if n.kind == scalar || n.kind == mapping {
		items = []*node{n}
	}
	var texts []string
	for _, item := range items {
		if text := s.text(key, item); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// StringMap returns the names and texts under key.
func (s *Section) StringMap(key string) map[string]string {
	section := s.Section(key)
	texts := map[string]string{}
	for _, name := range section.Keys() {
		texts[name] = section.String(name, "")
	}
	return texts
}

// JSON returns the value of key as JSON with every scalar a string.
// A text value is taken to be JSON already.
func (s *Section) JSON(key string) json.RawMessage {
	if !s.Has(key) {
		return nil
	}
	n := s.value(key)
	if n.kind == scalar || n.kind == empty {
		return json.RawMessage(s.text(key, n))
	}
	encoded, err := json.Marshal(s.jsonValue(key, n))
	if err != nil {
		s.Problem(key, "cannot be written as JSON: %v", err)
	}
	return encoded
}

func (s *Section) jsonValue(key string, n *node) any {
	switch n.kind {
	case list:
		items := make([]any, len(n.items))
		for i, item := range n.items {
			items[i] = s.jsonValue(key, item)
		}
		return items
	case mapping:
		members := map[string]any{}
		for _, e := range n.entries {
			members[e.key] = s.jsonValue(key, e.value)
		}
		return members
	}
	return s.text(key, n)
}

// Resolve makes a path absolute, starting at the file's folder.
func (s *Section) Resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(s.doc.dir, path)
}

// reference matches ${NAME} and ${file:PATH}, and the escape $${.
var reference = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)

var variableName = regexp.MustCompile(`^\w+$`)

// text returns a scalar's value, trimmed and with its ${...} references expanded.
func (s *Section) text(key string, n *node) string {
	if n.kind == list || n.kind == mapping {
		s.Problem(key, "expected one value; put it in quotes if it holds [ ], { } or a colon and a space")
		return ""
	}
	s.refuseForeignVariable(key, n.text)
	text := strings.TrimSpace(reference.ReplaceAllStringFunc(n.text, func(match string) string {
		return s.expand(key, match)
	}))
	if text == "" {
		s.Problem(key, "has no value; give it one, or remove it")
	}
	return text
}

// expand returns the replacement for one match of reference.
func (s *Section) expand(key, match string) string {
	if match == "$${" {
		return "${"
	}
	name, closed := strings.CutSuffix(match[2:], "}")
	if !closed {
		s.Problem(key, "${ is not closed by }; write $${ to mean the characters themselves")
		return ""
	}
	if path, ok := strings.CutPrefix(name, "file:"); ok {
		text, err := s.doc.readFile(s.Resolve(strings.TrimSpace(path)))
		text = strings.TrimSpace(text)
		if err != nil {
			s.Problem(key, "cannot read the file: %v", err)
		} else if text == "" {
			s.Problem(key, "the file %s is empty; put the value in it", path)
		}
		return text
	}
	if !variableName.MatchString(name) {
		s.Problem(key, "write ${NAME} or ${file:PATH}, with no default; write $${ to mean the characters themselves")
		return ""
	}
	text, _ := s.doc.lookupEnv(name)
	text = strings.TrimSpace(text)
	if text == "" {
		s.Problem(key, "the environment variable %s is not set, or is empty; set it, or write the value here", name)
	}
	return text
}

// Current returns a function that gives the text of key as String would now, with each ${file:PATH} read again. It gives
// "" if the key is absent. The function is safe for concurrent use.
func (s *Section) Current(key string) func() (string, error) {
	n := s.value(key)
	if s.find(key) == nil {
		return func() (string, error) { return "", nil }
	}
	return func() (string, error) {
		// A document of its own keeps this reading's problems apart from those of the start.
		doc := newDocument(s.doc.file, s.doc.dir, s.doc.lookupEnv)
		text := doc.section(s.path, s.line, s.node).text(key, n)
		if len(doc.problems) > 0 {
			return "", doc.problems
		}
		return text, nil
	}
}
