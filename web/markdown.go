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

// newMarkdownParser knows no HTML, no code blocks and no link definitions, so these stay the text that they are.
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

// indentedParagraphs takes the lines that would be a code block, which would otherwise be lost.
type indentedParagraphs struct{ parser.BlockParser }

func (indentedParagraphs) CanAcceptIndentedLine() bool { return true }

// renderMarkdown writes only the elements that tagsOf names, and escapes all else.
func renderMarkdown(p parser.Parser, message string) template.HTML {
	source := []byte(message)
	var out strings.Builder
	// The walk has no error but ours.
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
		return literal(n.Value(source)), after
	case *ast.Link:
		// The person sees where it would lead, and cannot be led there.
		return "", " (" + literal(n.Destination) + ")"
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

// literal leaves entities as they are written, since one could spell a character that turns the text around.
func literal(markdown []byte) string {
	return template.HTMLEscapeString(string(util.UnescapePunctuations(markdown)))
}
