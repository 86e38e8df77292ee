package web

import (
	"regexp"
	"testing"
)

var markdownCases = map[string]string{
	"Pay **249 kr**\nto *Example*":            "<p>Pay <strong>249 kr</strong><br>to <em>Example</em></p>",
	"# Order\n+ one\n+ `<two>`\n\n---":        "<h3>Order</h3><ul><li>one</li><li><code>&lt;two&gt;</code></li></ul><hr>",
	"24. december":                            `<ol start="24"><li>december</li></ol>`,
	"|a|b|\n|-|-:|\n|1|2|":                    "<table><tr><th>a</th><th>b</th></tr><tr><td>1</td><td>2</td></tr></table>",
	"[Terms](https://example.se/?a=<b>)":      "<p>Terms (https://example.se/?a=&lt;b&gt;)</p>",
	"![A cat](https://example.se/cat.png)":    "<p>A cat</p>",
	"<script>x</script> <https://example.se>": "<p>&lt;script&gt;x&lt;/script&gt; &lt;https://example.se&gt;</p>",
	"[fee]: 900":                              "<p>[fee]: 900</p>",
	"Sum\n\n    900 kr":                       "<p>Sum</p><p>900 kr</p>",
	`2 \* 3 &#x202E;`:                         "<p>2 * 3 &amp;#x202E;</p>",
}

func TestMarkdownIsASafeSubset(t *testing.T) {
	t.Parallel()
	site := newSite(t, Options{})
	for message, want := range markdownCases {
		contains(t, render(t, site, ChoosePage{Frame: Frame{Message: message, Markdown: true}}), ">"+want+"</div>")
	}
	contains(t, render(t, site, ChoosePage{Frame: Frame{Message: "**plain**"}}), ">**plain**</p>")
}

func FuzzMarkdownWritesOnlyKnownTags(f *testing.F) {
	for message := range markdownCases {
		f.Add(message)
	}
	known := regexp.MustCompile(`</?(p|br|hr|h3|em|strong|code|ul|ol|li|table|tr|th|td)>|<ol start="\d+">`)
	markup, parser := regexp.MustCompile(`[<>"]`), newMarkdownParser()
	f.Fuzz(func(t *testing.T, message string) {
		if got := string(renderMarkdown(parser, message)); markup.MatchString(known.ReplaceAllString(got, "")) {
			t.Errorf("%q gave %s", message, got)
		}
	})
}
