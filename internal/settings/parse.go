// Package settings reads a YAML file into typed values, and collects every problem with its line and key.
//
// There is no schema. Each package asks a Section for the keys that it knows, and Section.Err reports the keys that
// nobody asked for as unknown.
package settings

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"

	"portvakt/internal/textfile"
)

const (
	maxDepth = 32
	// maxNodes bounds what aliases can expand to.
	maxNodes = 1 << 20
)

type kind int

const (
	empty kind = iota
	scalar
	list
	mapping
)

// node is a YAML value. Scalars keep the text as typed, so 007 stays 007.
type node struct {
	kind    kind
	line    int
	text    string
	items   []*node
	entries []entry
	// size counts the nodes in this value, with aliases expanded.
	size int
}

type entry struct {
	key   string
	line  int
	value *node
}

// Load reads the file at path. lookupEnv resolves ${NAME}.
func Load(path string, lookupEnv func(string) (string, bool)) (*Section, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text, lookupEnv)
}

// Parse reads text as if it were the file at path.
func Parse(path, text string, lookupEnv func(string) (string, bool)) (*Section, error) {
	root, err := parseYAML(text)
	if err != nil {
		return nil, syntaxProblem(path, text, err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("finding the folder of %s: %w", path, err)
	}
	if root.kind != mapping && root.kind != empty {
		return nil, Problems{{File: path, Line: root.line, Message: "expected settings written as key: value"}}
	}
	doc := newDocument(path, dir, lookupEnv)
	return doc.section("", 1, root), nil
}

// A lineError is a mistake in the YAML that this package finds itself, because the parser accepts it.
type lineError struct {
	line    int
	message string
}

func (e *lineError) Error() string { return e.message }

func parseYAML(text string) (root *node, err error) {
	// The parser panics with an index out of range on some malformed input.
	defer func() {
		if recover() != nil {
			root, err = nil, &lineError{1, "the file cannot be read as YAML"}
		}
	}()
	tokens := lexer.Tokenize(text)
	if err := checkTokens(tokens); err != nil {
		return nil, err
	}
	// fillMapping checks for duplicate keys instead, because it finds more of them than the parser does.
	file, err := parser.Parse(joinColons(tokens), 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, err
	}
	root = &node{line: 1}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); directive || doc.Body == nil {
			continue
		}
		if root.kind != empty {
			return nil, &lineError{lineOf(doc.Body), "a second document starts here; remove the --- above it"}
		}
		if root, err = (anchors{}).convert(doc.Body, 0); err != nil {
			return nil, err
		}
	}
	return root, nil
}

func tooDeep(line int) error {
	return &lineError{line, fmt.Sprintf("values are nested more than %d deep", maxDepth)}
}

var quoted = regexp.MustCompile(`:? ".*"`)

// syntaxProblem turns a parse error into Problems. It removes any text that the parser quotes from the file, because
// that may be a secret.
func syntaxProblem(path, text string, err error) error {
	problem := Problem{File: path, Line: 1, Message: "the file cannot be read as YAML"}
	var own *lineError
	var parsed yaml.Error
	switch {
	case errors.As(err, &own):
		problem.Line, problem.Message = own.line, own.message
	case errors.As(err, &parsed) && parsed.GetToken() != nil:
		problem.Line = parsed.GetToken().Position.Line
		cause := quoted.ReplaceAllString(parsed.GetMessage(), "")
		problem.Message = "invalid YAML: " + cause + "; " + syntaxAdvice(text, problem.Line)
	}
	if lines := strings.Split(text, "\n"); problem.Line >= 1 && problem.Line <= len(lines) {
		if form := variableOnLine(lines[problem.Line-1]); form != "" {
			problem.Message = "the value " + variableAdvice(form)
		}
	}
	return Problems{problem}
}

// syntaxAdvice suggests a fix for a syntax error on the line with this number.
func syntaxAdvice(text string, number int) string {
	var line, above string
	if lines := strings.Split("\n"+text, "\n"); number >= 1 && number < len(lines) {
		line, above = lines[number], lines[number-1]
	}
	switch {
	case strings.ContainsFunc(above+line, func(r rune) bool { return r != ' ' && unicode.Is(unicode.Zs, r) }):
		return "there is a no-break or other special space here or on the line above; type a plain one"
	case strings.HasPrefix(line, "```"):
		return "remove this line, which belongs to the Markdown that the settings were copied from"
	case strings.Contains(line, "\t"):
		return "indent with spaces, not tabs"
	case strings.Contains(line, "${"):
		return `inside [ ] or { }, write "${NAME}" in quotes`
	}
	return "check the indentation and quotes here and on the line above"
}

func lineOf(n ast.Node) int {
	if t := n.GetToken(); t != nil && t.Position != nil {
		return t.Position.Line
	}
	return 1
}

// anchors maps the name of each YAML anchor seen so far to its value.
type anchors map[string]*node

// convert turns the parser's syntax tree into nodes, and resolves aliases.
func (a anchors) convert(source ast.Node, depth int) (*node, error) {
	if source == nil {
		return &node{}, nil
	}
	n := &node{line: lineOf(source), size: 1}
	if depth > maxDepth {
		return nil, tooDeep(n.line)
	}
	var err error
	switch source := source.(type) {
	case *ast.NullNode:
	case *ast.StringNode:
		n.kind, n.text = scalar, source.Value
	case *ast.LiteralNode:
		n.kind, n.text = scalar, source.Value.Value
	case *ast.TagNode:
		if source.Start.Value != "!!str" {
			return nil, &lineError{n.line, "a value that starts with ! needs quotes"}
		}
		return a.convert(source.Value, depth+1)
	case *ast.AnchorNode:
		n, err = a.convert(source.Value, depth+1)
		if err == nil && n.kind == empty {
			return nil, &lineError{lineOf(source), "a value that starts with & needs quotes"}
		}
		a[source.Name.GetToken().Value] = n
	case *ast.AliasNode:
		target := a[source.Value.GetToken().Value]
		if target == nil {
			return nil, &lineError{n.line, "no anchor has this name; a value that starts with * needs quotes"}
		}
		return target, nil
	case *ast.SequenceNode:
		err = a.fillList(n, source.Values, depth)
	case *ast.MappingNode:
		err = a.fillMapping(n, source.Values, depth)
	case *ast.MappingValueNode:
		err = a.fillMapping(n, []*ast.MappingValueNode{source}, depth)
	default:
		n.kind, n.text = scalar, source.GetToken().Value
	}
	if err == nil && n.size > maxNodes {
		err = &lineError{n.line, "aliases expand to too many values"}
	}
	return n, err
}

func (a anchors) fillList(n *node, values []ast.Node, depth int) error {
	n.kind = list
	for _, value := range values {
		item, err := a.convert(value, depth+1)
		if err != nil {
			return err
		}
		n.items = append(n.items, item)
		n.size += item.size
	}
	return nil
}

func (a anchors) fillMapping(n *node, pairs []*ast.MappingValueNode, depth int) error {
	n.kind = mapping
	var merged []entry
	lines := map[string]int{}
	for _, pair := range pairs {
		value, err := a.convert(pair.Value, depth+1)
		if err != nil {
			return err
		}
		n.size += value.size
		key, line := pair.Key.GetToken().Value, lineOf(pair.Key)
		switch pair.Key.(type) {
		case *ast.MappingKeyNode, *ast.AliasNode, *ast.AnchorNode, *ast.TagNode:
			return &lineError{line, "a key must be a plain name; put it in quotes if it starts with ?, *, & or !"}
		}
		if first, repeated := lines[key]; repeated {
			return &lineError{line, fmt.Sprintf("a key here is also on line %d; keep one of the two", first)}
		}
		lines[key] = line
		if !pair.Key.IsMergeKey() {
			n.entries = append(n.entries, entry{key, line, value})
			continue
		}
		if value.kind != mapping {
			return &lineError{line, "<< takes one alias of a group of settings"}
		}
		merged = append(merged, value.entries...)
	}
	for _, inherited := range merged {
		if _, overridden := lines[inherited.key]; !overridden {
			n.entries = append(n.entries, inherited)
		}
	}
	return nil
}
