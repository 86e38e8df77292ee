package browser

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/chromedp/cdproto/network"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// ownPages writes an operator's folder of pages, and returns the setting that names it.
func ownPages(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		assert.Check(t, os.MkdirAll(filepath.Dir(path), 0o750))
		assert.Check(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return "pages: {dir: " + strconv.Quote(dir) + "}"
}

func TestAFormPostNeedsNoModuleScript(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{
		"built in": "",
		"an operator's templates": ownPages(t, map[string]string{
			"templates/layout.html": `<!doctype html><link rel="icon" href="{{.Asset "icon.svg"}}"><main data-page="{{.Name}}">{{template "main" .}}</main>`,
			"templates/post.html":   `<form id="onward" method="post" action="{{link .Page.URL}}">{{template "fields" .Page.Fields}}</form>`,
		}),
	} {
		t.Run(name, func(t *testing.T) {
			s := newFixture(t, harness.Options{Settings: settings})
			b := newBrowser(t, desktop)
			b.allowError("forms.js")
			call(b, network.SetBlockedURLs, network.SetBlockedURLsParams{URLPatterns: []*network.BlockPattern{{URLPattern: s.Issuer + "/static/*forms.js*", Block: true}}})
			l := s.beginWith(b, "bankid-redirect", "response_mode", "form_post").approveAtVendor()
			l.see("p#response[data-method=POST]")
			l.succeeds("bankid")
		})
	}
}
