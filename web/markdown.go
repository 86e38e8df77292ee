package web

import (
	"html/template"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	table "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// newMarkdownParser returns a parser for the subset of Markdown that a client's message may use.
// It does not recognise HTML, code blocks or link definitions, so those are shown as plain text.
func newMarkdownParser() parser.Parser {
	return parser.NewParser(
		parser.WithBlockParsers(
			util.Prioritized(parser.NewThematicBreakParser(), 1),
			util.Prioritized(parser.NewListParser(), 2),
			util.Prioritized(parser.NewListItemParser(), 3),
			util.Prioritized(parser.NewATXHeadingParser(), 4),
			util.Prioritized(indentedParagraphs{parser.NewParagraphParser()}, 5),
		),
		parser.WithInlineParsers(
			util.Prioritized(parser.NewCodeSpanParser(), 1),
			util.Prioritized(parser.NewLinkParser(), 2),
			util.Prioritized(parser.NewEmphasisParser(), 3),
		),
		parser.WithParagraphTransformers(util.Prioritized(extension.NewTableParagraphTransformer(), 1)),
	)
}

// indentedParagraphs is a paragraph parser that also accepts indented lines.
// Markdown treats those as a code block, and without a parser for code blocks they would be dropped.
type indentedParagraphs struct{ parser.BlockParser }

func (indentedParagraphs) CanAcceptIndentedLine() bool { return true }

// renderMarkdown turns a message into HTML. It writes only the elements that tagsOf returns, and escapes everything else.
func renderMarkdown(p parser.Parser, message string) template.HTML {
	source := []byte(message)
	var out strings.Builder
	// Walk returns only the callback's errors, and the callback has none.
	_ = ast.Walk(p.Parse(text.NewReader(source)), func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		before, after := tagsOf(node, source)
		if entering {
			out.WriteString(before)
		} else {
			out.WriteString(after)
		}
		return ast.WalkContinue, nil
	})
	return template.HTML(out.String())
}

// tagsOf returns the HTML that goes before and after a node's children.
func tagsOf(node ast.Node, source []byte) (before, after string) {
	element := func(name string) (string, string) { return "<" + name + ">", "</" + name + ">" }
	switch n := node.(type) {
	case *ast.Text:
		if n.SoftLineBreak() || n.HardLineBreak() {
			after = "<br>"
		}
		if n.IsRaw() {
			return template.HTMLEscapeString(string(n.Value(source))), after
		}
		return escapeText(n.Value(source)), after
	case *ast.Link:
		// A link is shown as its text and its address, and cannot be followed.
		return "", " (" + escapeText(n.Destination) + ")"
	case *ast.Emphasis:
		if n.Level == 2 {
			return element("strong")
		}
		return element("em")
	case *ast.List:
		if n.IsOrdered() {
			return `<ol start="` + strconv.Itoa(n.Start) + `">`, "</ol>"
		}
		return element("ul")
	case *ast.ListItem:
		return element("li")
	case *ast.Paragraph:
		return element("p")
	case *ast.Heading:
		return element("h3")
	case *ast.CodeSpan:
		return element("code")
	case *ast.ThematicBreak:
		return "<hr>", ""
	case *table.Table:
		return element("table")
	case *table.TableHeader, *table.TableRow:
		return element("tr")
	case *table.TableCell:
		if n.Parent().Kind() == table.KindTableHeader {
			return element("th")
		}
		return element("td")
	}
	return "", ""
}

// escapeText turns Markdown text into escaped HTML. It does not decode entities such as &#x202E;,
// because one could stand for a character that reverses the direction of the text.
func escapeText(markdown []byte) string {
	return template.HTMLEscapeString(string(util.UnescapePunctuations(markdown)))
}
